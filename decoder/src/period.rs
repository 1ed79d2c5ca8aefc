//! Estimating a sample period from timestamps.

use norcheck_spec_tables::Time;

use crate::Change;

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The longest period that explains the gaps between `changes`. Too long an estimate only leaves
/// limits inconclusive; too short a one would give false alarms.
pub(crate) fn estimate(changes: &[Change]) -> Time {
    // The first row is the start of the export, which need not be on the sample grid.
    let changes = if changes.len() > 3 { &changes[1..] } else { changes };
    let mut gaps: Vec<i64> =
        changes.windows(2).map(|pair| (pair[1].time - pair[0].time).0).filter(|&g| g > 0).collect();
    gaps.sort_unstable();
    gaps.dedup();
    let Some(&shortest) = gaps.first() else { return Time::ns(1) };
    let resolution = gaps.iter().fold(0, |common, &gap| gcd(common, gap));
    // Timestamps rounded to a nanosecond or finer hide a period such as 41.667 ns.
    let divisions = if resolution <= 1000 { (shortest / (2 * resolution + 1)).min(20_000) } else { 0 };
    let hidden = (1..=divisions).find_map(|count| grid(&gaps, count, resolution as f64));
    Time(hidden.map_or(resolution, |period| period.ceil() as i64 + resolution))
}

/// The period near `gaps[0] / count` of which every gap is a multiple, give or take `slack`.
fn grid(gaps: &[i64], count: i64, slack: f64) -> Option<f64> {
    let (mut low, mut high) = ((gaps[0] as f64 - slack) / count as f64, (gaps[0] as f64 + slack) / count as f64);
    for gap in gaps.iter().map(|&gap| gap as f64) {
        let (fewest, most) = (((gap - slack) / high).ceil(), ((gap + slack) / low).floor());
        if fewest > most {
            return None;
        }
        (low, high) = (low.max((gap - slack) / most), high.min((gap + slack) / fewest));
    }
    Some(high)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn estimate_at(hertz: f64, rounding: i64) -> f64 {
        let mut random = fastrand::Rng::with_seed(7);
        let samples = (0..300).scan(0, |sample, _| {
            *sample += random.i64(3..40);
            Some(*sample)
        });
        let time = |sample: i64| Time((sample as f64 * 1e12 / hertz / rounding as f64).round() as i64 * rounding);
        estimate(&samples.map(|sample| Change::new(time(sample), 0, 0)).collect::<Vec<_>>()).as_ns()
    }

    #[test]
    fn a_whole_period_is_found_exactly() {
        assert_eq!(estimate_at(100e6, 1000), 10.0);
        assert_eq!(estimate_at(16e6, 1), 62.5);
    }

    #[test]
    fn rounded_timestamps_never_give_too_short_a_period() {
        for (hertz, rounding) in [(24e6, 1000), (24e6, 1), (16e6, 1000), (160e6, 1000), (400e6, 1000), (12e6, 10)] {
            let (found, period) = (estimate_at(hertz, rounding), 1e9 / hertz);
            assert!(found >= period && found <= period + 2e-3 * rounding as f64, "{found} for {period}");
        }
    }
}
