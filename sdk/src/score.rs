//! How strategies compare scores, so that rounding never decides a plan.

/// Scores within this relative distance are a tie.
const TIE: f64 = 1e-9;

/// Whether `score` is above `other` by more than a tie.
pub fn above(score: f64, other: f64) -> bool {
    score > other && score - other > TIE * score.abs().min(other.abs())
}

/// The item with the largest score. Among items that tie with it, the first wins.
pub fn best<T>(scored: impl Iterator<Item = (T, f64)> + Clone) -> Option<T> {
    let top_score = scored.clone().map(|(_, score)| score).reduce(f64::max)?;
    for (item, score) in scored {
        if !above(top_score, score) {
            return Some(item);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_a_tie_and_the_first_wins() {
        assert_eq!(best([('a', 0.3), ('b', 0.1 + 0.2)].into_iter()), Some('a'));
        assert_eq!(best([('a', 0.3), ('b', 0.300_001)].into_iter()), Some('b'));
    }

    #[test]
    fn zero_and_infinity_compare_as_numbers() {
        assert!(above(1e-300, 0.0));
        assert!(above(f64::INFINITY, 1e300));
        assert!(!above(f64::INFINITY, f64::INFINITY));
    }
}
