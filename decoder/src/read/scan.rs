//! Finding the samples that differ from the one before, 64 bytes at a time.
//!
//! The only `unsafe` here is the AVX2 version: a call guarded by a check of the CPU, and unaligned
//! loads from arrays whose length the type system knows.
#![allow(unsafe_code)]

pub(super) const BLOCK: usize = 64;

/// Compares samples of `unit` bytes, looking only at the bits of a mask.
pub(super) struct Scanner {
    unit: usize,
    /// The mask of one sample, repeated so that a block can start at any byte of a sample.
    pattern: Vec<u8>,
    pub vectors: bool,
}

impl Scanner {
    pub fn new(mask: &[u8]) -> Self {
        Self {
            unit: mask.len(),
            pattern: mask.iter().copied().cycle().take(mask.len() + BLOCK).collect(),
            vectors: true,
        }
    }

    /// `samples` starts with the sample before the first. Calls `found` with the number and the
    /// bytes of each later sample that differs from its predecessor.
    pub fn scan(&self, samples: &[u8], found: impl FnMut(usize, &[u8])) {
        #[cfg(target_arch = "x86_64")]
        if self.vectors && is_x86_feature_detected!("avx2") {
            // SAFETY: the CPU has AVX2, which is all that the function asks for.
            return unsafe { self.scan_avx2(samples, found) };
        }
        self.scan_with(samples, found, differing_words);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn scan_avx2(&self, samples: &[u8], found: impl FnMut(usize, &[u8])) {
        use std::arch::x86_64::*;
        self.scan_with(samples, found, |before, after, mask| {
            let half = |at: usize| {
                // SAFETY: each array has 64 bytes and `at` is 0 or 32; the load needs no alignment.
                let load = |bytes: &[u8; BLOCK]| unsafe { _mm256_loadu_si256(bytes.as_ptr().add(at).cast()) };
                let moved = _mm256_and_si256(_mm256_xor_si256(load(before), load(after)), load(mask));
                u64::from(!_mm256_movemask_epi8(_mm256_cmpeq_epi8(moved, _mm256_setzero_si256())) as u32)
            };
            half(0) | half(32) << 32
        });
    }

    #[inline(always)]
    fn scan_with(
        &self,
        samples: &[u8],
        mut found: impl FnMut(usize, &[u8]),
        differing: impl Fn(&[u8; BLOCK], &[u8; BLOCK], &[u8; BLOCK]) -> u64,
    ) {
        let unit = self.unit;
        let Some(later) = samples.get(unit..) else { return };
        let (blocks, rest) = later.as_chunks::<BLOCK>();
        let (step, mut phase) = (BLOCK % unit, 0);
        // Exact for samples up to 128 bytes and offsets up to 256 MiB, and quicker than dividing.
        let reciprocal = (1_u64 << 36).div_ceil(unit as u64);
        // Bytes before this offset belong to a sample that has been reported.
        let mut done = 0;
        let mut report = |offset: usize| {
            if offset >= done {
                let sample = ((offset as u64 * reciprocal) >> 36) as usize;
                done = (sample + 1) * unit;
                found(sample, &later[sample * unit..done]);
            }
            done
        };
        for (index, (before, after)) in samples.as_chunks::<BLOCK>().0.iter().zip(blocks).enumerate() {
            let Some(mask) = self.pattern[phase..].first_chunk() else { return };
            let mut bits = differing(before, after, mask);
            while bits != 0 {
                let done = report(index * BLOCK + bits.trailing_zeros() as usize);
                bits &= u64::MAX.checked_shl((done - index * BLOCK) as u32).unwrap_or(0);
            }
            phase += step;
            phase -= if phase >= unit { unit } else { 0 };
        }
        for offset in later.len() - rest.len()..later.len() {
            if (samples[offset] ^ later[offset]) & self.pattern[offset % unit] != 0 {
                report(offset);
            }
        }
    }
}

/// A bit for each byte that differs under the mask, for any CPU.
#[inline]
fn differing_words(before: &[u8; BLOCK], after: &[u8; BLOCK], mask: &[u8; BLOCK]) -> u64 {
    let moved: [u8; BLOCK] = std::array::from_fn(|at| (before[at] ^ after[at]) & mask[at]);
    if moved == [0; BLOCK] {
        return 0;
    }
    moved.iter().rev().fold(0, |bits, &byte| bits << 1 | u64::from(byte != 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_versions_agree_with_a_plain_loop_at_every_width() {
        let mut random = fastrand::Rng::with_seed(1);
        for unit in (1..=20).chain([63, 64, 65, 128]) {
            let mask: Vec<u8> = (0..unit).map(|_| random.u8(..) | random.u8(..)).collect();
            let mut samples = vec![0_u8; unit];
            for _ in 0..random.usize(100..600) {
                samples.extend_from_within(samples.len() - unit..);
                let at = samples.len() - 1 - random.usize(..unit);
                samples[at] ^= u8::from(random.u8(..4) == 0) << random.u8(..8);
            }
            let moved =
                |&n: &usize| (0..unit).any(|b| (samples[n * unit + b] ^ samples[(n + 1) * unit + b]) & mask[b] != 0);
            let expected: Vec<usize> = (0..samples.len() / unit - 1).filter(moved).collect();
            for vectors in [false, true] {
                let mut found = Vec::new();
                Scanner { vectors, ..Scanner::new(&mask) }.scan(&samples, |sample, _| found.push(sample));
                assert_eq!(found, expected, "{unit} bytes a sample");
            }
        }
    }
}
