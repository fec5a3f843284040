//! The inner sums of all products at one order, side by side in vectors.
//!
//! Terms are added from the middle outward, so that those of the latest order come last, and the
//! processor can begin a sum while it still works on the order before.

use crate::machine::{Level, Machine, dispatch};

/// Where the factors are in a table, counted in numbers.
#[derive(Clone, Copy)]
pub(super) struct Factors {
    pub(super) stride: usize,
    pub(super) left: usize,
    /// The length of the block of left factors, which that of the right ones follows.
    pub(super) count: usize,
}

/// Writes the sums of order `k` to `sums`.
#[inline(never)]
pub(super) fn inner_sums(level: Level, table: &[f64], at: Factors, k: usize, sums: &mut [f64]) {
    if at.count == 4 {
        dispatch!(level, four m => block::<_, 1>(m, table, at, 0, k, sums));
    } else {
        dispatch!(level, eight m => blocks(m, table, at, k, sums));
    }
}

#[inline(always)]
pub(super) fn blocks<M: Machine>(m: M, table: &[f64], at: Factors, k: usize, sums: &mut [f64]) {
    let (mut done, end) = (0, sums.len());
    while done < end {
        done += match (end - done) / M::WIDTH {
            0 | 1 => block::<M, 1>(m, table, at, done, k, sums),
            2 => block::<M, 2>(m, table, at, done, k, sums),
            3 | 5 => block::<M, 3>(m, table, at, done, k, sums),
            _ => block::<M, 4>(m, table, at, done, k, sums),
        };
    }
}

/// `N` vectors of sums from `offset` on. Returns how many numbers that is.
#[inline(always)]
fn block<M: Machine, const N: usize>(
    m: M,
    table: &[f64],
    at: Factors,
    offset: usize,
    k: usize,
    sums: &mut [f64],
) -> usize {
    let length = N * M::WIDTH;
    let row = |order: usize| {
        let both = &table[order * at.stride + at.left + offset..][..at.count + length];
        (M::cells(&both[..length]), M::cells(&both[at.count..]))
    };
    let (mut rising, mut falling) = ([m.splat(0.0); N], [m.splat(0.0); N]);
    if k.is_multiple_of(2) {
        let (a, b) = row(k / 2);
        for i in 0..N {
            rising[i] = m.mul(m.load(&a[i]), m.load(&b[i]));
        }
    }
    for j in (1..k.div_ceil(2)).rev() {
        let (low, high) = (row(j), row(k - j));
        for i in 0..N {
            rising[i] = m.fma(m.load(&low.0[i]), m.load(&high.1[i]), rising[i]);
            falling[i] = m.fma(m.load(&high.0[i]), m.load(&low.1[i]), falling[i]);
        }
    }
    let sums = M::cells_mut(&mut sums[offset..][..length]);
    for i in 0..N {
        sums[i] = m.unload(m.add(rising[i], falling[i]));
    }
    length
}
