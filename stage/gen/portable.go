package main

import (
	"bytes"
	"fmt"
	"go/format"
	"slices"
)

var portable = target{isa: "Go"}

// emitPortable prints the kernels as generic Go, which serves both precisions.
func emitPortable() ([]byte, error) {
	text := bytes.NewBufferString(header + "package stage\n\nimport \"unsafe\"\n\n")
	fmt.Fprintf(text, "func bodiesGo[F Float]() map[name]body {\nreturn map[name]body{\n")
	for _, k := range catalogue() {
		fmt.Fprintf(text, "{%s, %d}: %s[F],\n", k.kind, k.radix, k.name(portable))
	}
	text.WriteString("}\n}\n")
	for _, k := range catalogue() {
		printKernel(text, k)
	}
	return format.Source(text.Bytes())
}

func printKernel(text *bytes.Buffer, k kernel) {
	b := slices.MinFunc(k.bodies(portable), func(a, b body) int { return len(a.nodes) - len(b.nodes) })
	line := func(format string, args ...any) { fmt.Fprintf(text, format+"\n", args...) }
	line("\nfunc %s[F Float](l *loop, _ *State, %s unsafe.Pointer) {", k.name(portable), kernelArguments)
	offsets := [streams + 1]string{"d", "s", "a", "t"}
	var moving []stream
	for s := range streams + 1 {
		if s == tableStream && b.table || s == aux && k.jumps() || s < streams && b.parts[s] > 0 {
			moving = append(moving, s)
			line("%s := 0", offsets[s])
		}
		if s < streams && b.legs[s] > 1 {
			line("%sLeg := l.leg[%d]", offsets[s], s)
		}
	}
	for level := 2; level >= 0; level-- {
		line("for range l.level[%d].count {", level)
	}
	element := func(p place) string {
		offset := offsets[p.stream]
		if p.leg > 0 {
			offset += fmt.Sprintf("+%d*%sLeg", p.leg, offset)
		}
		return fmt.Sprintf("*(*F)(unsafe.Add(%s, %s))", pointerNames[p.stream][p.part], offset)
	}
	names := map[*node]string{}
	define := func(n *node, value string) {
		names[n] = fmt.Sprint("v", len(names))
		line("%s := %s", names[n], value)
	}
	for _, n := range b.nodes {
		var args []any
		for _, a := range n.args {
			switch {
			case names[a] != "":
			case a.op == opConstant:
				names[a] = fmt.Sprint(a.value)
			case a.op == opLoad:
				define(a, element(a.at))
			case a.op == opPacked:
				define(a, fmt.Sprintf("(*[%d]F)(unsafe.Add(are, a))[%d]", a.index+1, a.index))
			default:
				define(a, fmt.Sprintf("(*[%d]F)(unsafe.Add(table, t))[%d]", a.index+1, a.index))
			}
			args = append(args, names[a])
		}
		if n.op == opStore {
			line("%s = %s", element(n.at), args[0])
			continue
		}
		define(n, fmt.Sprintf(map[opcode]string{
			opAdd: "%s + %s", opSub: "%s - %s", opMul: "%s * %s",
			opMulAdd: "%[3]s + %[1]s*%[2]s", opMulSub: "%[3]s - %[1]s*%[2]s",
		}[n.op], args...))
	}
	for level := range 3 {
		if level == 0 && k.jumps() {
			line("jump := (*[2]int)(unsafe.Add(are, a))\nd += jump[0]\ns += jump[1]")
		}
		for _, s := range moving {
			line("%s += l.level[%d].step[%d]", offsets[s], level, s)
		}
		line("}")
	}
	line("}")
}

// emitDeclarations prints the Go side of the assembly of one architecture.
func emitDeclarations(targets []target) ([]byte, error) {
	text := bytes.NewBufferString(header + "//go:build !purego\n\npackage stage\n\nimport \"unsafe\"\n\n")
	text.WriteString("var assembly = []*code{\n")
	for _, t := range targets {
		fmt.Fprintf(text, "{\nisa: %s, size: %d, lanes: %d,\n", t.isa, t.size, t.lanes())
		fields, _ := declareTaps(t)
		text.WriteString(fields + "bodies: map[name]body{\n")
		for _, k := range catalogue() {
			fmt.Fprintf(text, "{%s, %d}: %s,\n", k.kind, k.radix, k.name(t))
		}
		text.WriteString("},\n},\n")
	}
	text.WriteString("}\n\n")
	for _, t := range targets {
		for _, k := range catalogue() {
			fmt.Fprintf(text, "func %s(l *loop, state *State, %s unsafe.Pointer)\n", k.name(t), kernelArguments)
		}
		_, declarations := declareTaps(t)
		text.WriteString(declarations)
	}
	return format.Source(text.Bytes())
}
