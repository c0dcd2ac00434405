package classic

// recursiveDIT is (8), in which L is only addressing.
func (c machine) recursiveDIT(n int) formula {
	k := c.first(n)
	if k == n {
		return dft(n)
	}
	return compose(butterflies(k, n/k), fuse(kron(eye(k), c.recursiveDIT(n/k)), stride(n, k)))
}

// recursiveDIF is (14).
func (c machine) recursiveDIF(n int) formula { return transpose(c.recursiveDIT(n)) }

// fourStep is (15), with its transposition carried out.
func (c machine) fourStep(n int) formula {
	k, m := square(n)
	return compose(fuse(kron(c.stockham(k), eye(m)), twiddle(k, m)), stride(n, k), kron(c.stockham(m), eye(k)))
}

// sixStep is (16), with all three transpositions carried out.
func (c machine) sixStep(n int) formula {
	k, m := square(n)
	return compose(stride(n, k), kron(eye(m), c.stockham(k)),
		stride(n, m), fuse(twiddle(k, m), kron(eye(k), c.stockham(m))), stride(n, k))
}

// multicore is (17), for p cores that exchange only whole lines of μ elements.
func (c machine) multicore(n int) formula {
	k, m := square(n)
	mu := gcd(c.line, gcd(k, m))
	p := divisor(gcd(k, m)/mu, c.cores)
	columns := similar(kron(eye(p), c.stockham(k), eye(m/p)), kron(stride(k*p, p), eye(m/p/mu), eye(mu)))
	rows := kron(eye(p), fuse(kron(eye(k/p), c.stockham(m)), stride(n/p, k/p)))
	return compose(fuse(columns, twiddle(k, m)), fuse(rows, kron(stride(p*m, p), eye(k/p/mu), eye(mu))))
}

// shortVector is (18), for vectors of ν lanes.
func (c machine) shortVector(n int) formula {
	k, m := square(n)
	nu := gcd(c.lanes, gcd(k, m))
	rows := fuse(kron(stride(m, nu), eye(nu)), kron(eye(m/nu), stride(nu*nu, nu)), kron(c.stockham(m), eye(nu)))
	return compose(fuse(kron(c.stockham(k), eye(m/nu), eye(nu)), twiddle(k, m)),
		fuse(kron(eye(k/nu), rows), kron(stride(n/nu, k/nu), eye(nu))))
}

// vectorRecursion is (8) with (19) for its first half, and vectors of two cache lines.
func (c machine) vectorRecursion(n int) formula {
	k := divisor(n, 2*c.line)
	var half func(m int) formula // (I_k ⊗ F_m)·L_k^km
	half = func(m int) formula {
		m1 := c.first(m)
		m2 := m / m1
		if m2 == 1 {
			return fuse(kron(eye(k), dft(m)), stride(k*m, k))
		}
		return compose(fuse(kron(eye(k), butterflies(m1, m2)), kron(stride(k*m1, k), eye(m2))),
			fuse(kron(eye(m1), half(m2)), kron(stride(m, m1), eye(k))))
	}
	return compose(fuse(kron(c.stockham(k), eye(n/k)), twiddle(k, n/k)), half(n/k))
}
