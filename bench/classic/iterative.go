package classic

// Equation numbers are those of Franchetti and Püschel, unless another source is named.

// butterflies is (F_r ⊗ I_m)·T_m^rm, the matrix B of Venkovic and Anzt.
func butterflies(r, m int) formula { return fuse(kron(dft(r), eye(m)), twiddle(r, m)) }

// unordered is their matrix A: the DFT of an input in digit-reversed order.
func (c machine) unordered(n int) formula {
	return c.stages(n, func(p, r, m int) formula { return kron(eye(p), butterflies(r, m)) })
}

// digitReversal is R, which they call P.
func (c machine) digitReversal(n int) formula { return reversal(c.radices(n)) }

// dit is (9).
func (c machine) dit(n int) formula { return compose(c.unordered(n), c.digitReversal(n)) }

// dif is (10).
func (c machine) dif(n int) formula { return transpose(c.dit(n)) }

// pease is (11). The twiddles depend on the fastest digit and on the slowest, which are done.
func (c machine) pease(n int) formula {
	return compose(c.stages(n, func(p, r, m int) formula {
		d := similar(kron(twiddle(m, r), eye(p)), kron(eye(m), stride(p*r, r)))
		return fuse(stride(n, r), kron(eye(n/r), dft(r)), d)
	}), c.digitReversal(n))
}

// kornLambiotte is (12).
func (c machine) kornLambiotte(n int) formula {
	f, p := eye(n), 1
	for _, r := range c.radices(n) {
		stage := fuse(stride(n, n/r), kron(twiddle(r, n/p/r), eye(p)), kron(dft(r), eye(n/r)))
		f, p = compose(stage, f), p*r
	}
	return compose(transpose(c.digitReversal(n)), f)
}

// stockham is (13).
func (c machine) stockham(n int) formula {
	return c.stages(n, func(p, r, m int) formula {
		return fuse(kron(dft(r), eye(n/r)), kron(twiddle(r, m), eye(p)), kron(stride(r*m, r), eye(p)))
	})
}

// selfSorting is Gough's (96) and (97): T_i = (P·D ⊗ I_p)(W_f ⊗ I_m).
func (c machine) selfSorting(n int) formula {
	w, p := eye(n), 1
	for _, f := range c.radices(n) {
		q := n / p / f
		t := fuse(kron(fuse(stride(f*q, q), twiddle(f, q)), eye(p)), kron(dft(f), eye(n/f)))
		w, p = compose(t, w), p*f
	}
	return w
}

// The equations are missing from our copy of Marti-Puig's letter. These two
// families are derived from its prose, in docs/algorithms.md.

// martiPuig1 iterates F_n = B_n·P_n·(F_n/2 ⊗ I_2), where P_n sorts even from odd.
func (c machine) martiPuig1(n int) formula {
	c.radix = 2
	return c.stages(n, func(p, _, m int) formula { return kron(fuse(butterflies(2, m), stride(2*m, 2)), eye(p)) })
}

// martiPuig2 iterates the transposed recursion, F_n = (F_n/2 ⊗ I_2)·P_nᵀ·B_nᵀ.
func (c machine) martiPuig2(n int) formula { return transpose(c.martiPuig1(n)) }
