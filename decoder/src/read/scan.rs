//! Finding the samples that differ from the one before, 64 bytes at a time.
//!
//! The only `unsafe` here is the AVX2 version: a call guarded by a check of the CPU, and unaligned
//! loads from arrays whose length the type system knows.
#![allow(unsafe_code)]

const BLOCK: usize = 64;
/// About this many changes are found before they are handed on.
const BATCH: usize = 256;

/// Compares samples of `unit` bytes, looking only at the bits of a mask.
pub(super) struct Scanner {
    mask: Vec<u8>,
    /// A block's whole samples: their length, their mask, and a bit for the last byte of each.
    stride: usize,
    pattern: [u8; BLOCK],
    last_bytes: u64,
    pub vectors: bool,
}

impl Scanner {
    pub fn new(mask: &[u8]) -> Self {
        let (unit, stride) = (mask.len(), BLOCK - BLOCK % mask.len());
        Self {
            mask: mask.to_vec(),
            stride,
            pattern: std::array::from_fn(|at| if at < stride { mask[at % unit] } else { 0 }),
            last_bytes: (unit - 1..stride).step_by(unit).fold(0, |bits, at| bits | 1 << at),
            vectors: true,
        }
    }

    /// `samples` starts with the sample before the first. Calls `found` with the number and the
    /// bytes of each later sample that differs from its predecessor.
    pub fn scan(&self, samples: &[u8], found: impl FnMut(usize, &[u8])) {
        #[cfg(target_arch = "x86_64")]
        if self.vectors && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
            // SAFETY: the CPU has AVX2 and POPCNT, which is all that the function asks for.
            return unsafe { self.scan_avx2(samples, found) };
        }
        self.scan_with(samples, found, differing_words);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,popcnt")]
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
        let (unit, lower_bytes) = (self.mask.len(), !self.last_bytes);
        let Some(later) = samples.get(unit..) else { return };
        // Exact for samples up to a block and offsets up to 256 MiB, and quicker than dividing.
        let reciprocal = (1_u64 << 36).div_ceil(unit as u64);
        let (mut at, mut ends) = (0, [0; BATCH + BLOCK]);
        while self.stride > 0 && at + BLOCK <= later.len() {
            let mut count = 0;
            while count < BATCH
                && let (Some(before), Some(after)) = (samples[at..].first_chunk(), later[at..].first_chunk())
            {
                let bytes = differing(before, after, &self.pattern);
                // The carry takes any difference in a sample to its last byte.
                let mut bits = ((bytes & lower_bytes).wrapping_add(lower_bytes) | bytes) & self.last_bytes;
                let total = count + bits.count_ones() as usize;
                // Two are noted whether or not they exist, since a branch on that cannot be predicted.
                loop {
                    for end in &mut ends[count..count + 2] {
                        *end = at + bits.trailing_zeros() as usize;
                        bits &= bits.wrapping_sub(1);
                    }
                    count += 2;
                    if bits == 0 {
                        break;
                    }
                }
                (count, at) = (total, at + self.stride);
            }
            for &end in &ends[..count] {
                found(((end as u64 * reciprocal) >> 36) as usize, &later[end + 1 - unit..=end]);
            }
        }
        for (index, (before, after)) in samples[at..].chunks(unit).zip(later[at..].chunks_exact(unit)).enumerate() {
            if before != after && (0..unit).any(|byte| (before[byte] ^ after[byte]) & self.mask[byte] != 0) {
                found(at / unit + index, after);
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
            for _ in 0..random.usize(100..3000) {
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
