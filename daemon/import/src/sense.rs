//! Checks of sense on the items of a list.

use crate::table::{Source, Table, normalize_name};

/// A slip of the decimal mark makes a value a thousand times too large, less the usual spread.
const OUTLIER_RATIO: f64 = 300.0;

/// Warns of a value that dwarfs all the others, as a placeholder such as 9999 would.
pub(crate) fn check_values<'a>(
    source: &Source,
    field: &str,
    items: impl Iterator<Item = (&'a String, f64)>,
) {
    let mut items: Vec<_> = items.filter(|&(_, value)| value > 0.0).collect();
    items.sort_by(|a, b| b.1.total_cmp(&a.1));
    if let [(id, largest), (_, next), _, ..] = items[..]
        && largest > OUTLIER_RATIO * next
    {
        source.note(format_args!(
            "warning: {id:?} has {field} {largest}, and no other has over {next}; check its \
             decimal mark and its unit"
        ));
    }
}

/// Warns of a sum among the items. Only one in the last row is skipped, as it surely is a total.
pub(crate) fn check_ids<'a>(source: &Source, mut ids: impl Iterator<Item = &'a String>) {
    let is_sum = |id: &&String| {
        let mut words = id.split_whitespace().map(normalize_name);
        words.any(|word| ["total", "subtotal", "average"].contains(&word.as_str()))
    };
    if let Some(id) = ids.find(is_sum) {
        source
            .note(format_args!("warning: took {id:?} for an item; remove its row if it is a sum"));
    }
}

/// Warns if two costs that are added together are given in different units.
pub(crate) fn check_same_unit<const N: usize, const M: usize>(
    source: &Source,
    table: &Table<N, M>,
    [first, second]: [&str; 2],
) {
    if let Some(first_unit) = table.unit_word(first)
        && let Some(second_unit) = table.unit_word(second)
        && first_unit != second_unit
    {
        source.note(format_args!(
            "warning: {first} is in {first_unit} and {second} in {second_unit}, but they are added \
             as they stand; convert them to one unit"
        ));
    }
}
