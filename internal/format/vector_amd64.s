//go:build !purego

#include "textflag.h"

// Every loop converts eight samples a turn, from SI to DI, and counts them in AX.
// CX is the number of floats.
#define START \
	MOVQ dst_base+0(FP), DI  \
	MOVQ src_base+24(FP), SI \
	ANDQ $-8, CX             \
	XORQ AX, AX              \
	PXOR X7, X7              \
loop:                        \
	CMPQ AX, CX              \
	JGE  done

#define FINISH \
	ADDQ $8, AX         \
	JMP  loop           \
done:                   \
	MOVQ AX, ret+48(FP) \
	RET

// WIDEN stores the eight 16-bit integers of X0 as floats.
#define WIDEN \
	MOVO      X0, X1          \
	PUNPCKLWL X7, X0          \
	PUNPCKHWL X7, X1          \
	CVTPL2PS  X0, X0          \
	CVTPL2PS  X1, X1          \
	MOVUPS    X0, (DI)(AX*4)  \
	MOVUPS    X1, 16(DI)(AX*4)

#define LOAD \
	MOVUPS (SI)(AX*4), X0 \
	MOVUPS 16(SI)(AX*4), X1

// ROUND turns X0 and X1 into integers, and leaves the loop unless all fit in so
// many unsigned bits. NaN and huge values become 0x80000000, which does not.
#define ROUND(bits) \
	CVTPS2PL X0, X0      \
	CVTPS2PL X1, X1      \
	MOVO     X0, X2      \
	POR      X1, X2      \
	PSRLL    $bits, X2   \
	PCMPEQL  X7, X2      \
	PMOVMSKB X2, DX      \
	CMPL     DX, $0xffff \
	JNE      done

#define COPY \
	LOAD                  \
	MOVUPS X0, (DI)(AX*4) \
	MOVUPS X1, 16(DI)(AX*4)

TEXT ·decodeUint8(SB), NOSPLIT, $0-56
	MOVQ      dst_len+8(FP), CX
	START
	MOVQ      (SI)(AX*1), X0
	PUNPCKLBW X7, X0
	WIDEN
	FINISH

TEXT ·decodeUint16(SB), NOSPLIT, $0-56
	MOVQ  dst_len+8(FP), CX
	START
	MOVOU (SI)(AX*2), X0
	WIDEN
	FINISH

TEXT ·decodeFloat32(SB), NOSPLIT, $0-56
	MOVQ dst_len+8(FP), CX
	START
	COPY
	FINISH

TEXT ·encodeUint8(SB), NOSPLIT, $0-56
	MOVQ     src_len+32(FP), CX
	START
	LOAD
	ROUND(8)
	PACKSSLW X1, X0
	PACKUSWB X0, X0
	MOVQ     X0, (DI)(AX*1)
	FINISH

TEXT ·encodeUint16(SB), NOSPLIT, $0-56
	MOVQ src_len+32(FP), CX
	START
	LOAD
	ROUND(16)

	// SSE2 packs only signed integers, so extend the sign of the low halves first.
	PSLLL    $16, X0
	PSLLL    $16, X1
	PSRAL    $16, X0
	PSRAL    $16, X1
	PACKSSLW X1, X0
	MOVOU    X0, (DI)(AX*2)
	FINISH

TEXT ·encodeFloat32(SB), NOSPLIT, $0-56
	MOVQ src_len+32(FP), CX
	START
	COPY
	FINISH
