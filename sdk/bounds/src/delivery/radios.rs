//! Which transmissions rule each other out.

use rustc_hash::{FxHashMap, FxHashSet};
use slotd_sdk::Slot;
use slotd_sdk::delivery::{Air, ApIx, ModeIx, Window};

/// An access point in one mode.
pub(super) type Radio = (ApIx, ModeIx);

/// The parts of a job's windows that are worth a look.
///
/// A download is not if another of the job's, on the same access point, lies within its slots and
/// disturbs no more: any plan could use that one instead.
pub fn useful_windows(air: &Air, windows: impl IntoIterator<Item = Window>) -> Vec<Window> {
    let rated = windows.into_iter().filter_map(|window| {
        Some((window, window.last_start()?, air.loudness(window.ap, window.mode)))
    });
    let mut rated: Vec<_> = rated.collect();
    rated.sort_by_key(|&(window, _, rivals)| (window.ap, window.length, rivals));
    let (mut useful, mut beaten) = (Vec::new(), Vec::new());
    for same_ap in rated.chunk_by(|a, b| a.0.ap == b.0.ap) {
        for (place, &(window, last_start, rivals)) in same_ap.iter().enumerate() {
            let better = same_ap[..place].iter().filter(|other| other.2 <= rivals);
            beaten.extend(better.map(|&(other, its_last, _)| {
                (other.release - (window.length - other.length), its_last + 1)
            }));
            beaten.push((last_start + 1, Slot::NEVER));
            beaten.sort_unstable();
            let mut next = window.release;
            for (from, until) in beaten.drain(..) {
                if next < from {
                    let slots = next..from - 1 + window.length;
                    useful.push(Window::new(window.ap, window.mode, slots, window.length));
                }
                next = next.max(until);
            }
        }
    }
    useful
}

/// How many downloads fit in a window that has any.
pub(super) fn starts(window: &Window) -> u64 {
    window.deadline.since(window.release) + 1 - window.length
}

/// Sets of radios of which only one can be on air at a time, each spanning access points. Every
/// two of `radios` that interfere share one of them. `None` if that takes more than `most` sets.
pub(super) fn crowds(air: &Air, radios: &[Radio], most: usize) -> Option<Vec<Vec<Radio>>> {
    let numbers: FxHashMap<_, _> = radios.iter().copied().zip(0_usize..).collect();
    let rivals_of = |&(ap, mode): &Radio| {
        Vec::from_iter(air.rivals(ap, mode).filter_map(|rival| numbers.get(&rival).copied()))
    };
    let mut rivals: Vec<_> = radios.iter().map(rivals_of).collect();
    rivals.iter_mut().for_each(|rivals| rivals.sort_unstable());
    let clash =
        |a: usize, b: usize| radios[a].0 == radios[b].0 || rivals[a].binary_search(&b).is_ok();
    // Whatever clashes with a quiet mode clashes with the louder ones, so quiet ones lead.
    let loudness = |&radio: &usize| (rivals[radio].len(), radio);
    let mut quiet_first: Vec<_> = (0..radios.len()).collect();
    quiet_first.sort_by_key(loudness);

    let (mut crowds, mut covered) = (Vec::new(), FxHashSet::default());
    for &first in &quiet_first {
        let mut seconds = rivals[first].clone();
        seconds.sort_by_key(loudness);
        for second in seconds {
            if covered.contains(&(first, second)) {
                continue;
            }
            let mut others = [&rivals[first][..], &rivals[second]].concat();
            others.sort_by_key(|radio| std::cmp::Reverse(loudness(radio)));
            let mut crowd = vec![first, second];
            for other in others {
                if crowd.iter().all(|&member| member != other && clash(member, other)) {
                    crowd.push(other);
                }
            }
            covered.extend(crowd.iter().flat_map(|&a| crowd.iter().map(move |&b| (a, b))));
            crowds.push(crowd.into_iter().map(|member| radios[member]).collect());
            if crowds.len() > most {
                return None;
            }
        }
    }
    Some(crowds)
}

/// The radios that these windows use, in order.
pub(super) fn used<'a>(windows: impl Iterator<Item = &'a Window>) -> Vec<Radio> {
    let mut radios: Vec<_> = windows.map(|window| (window.ap, window.mode)).collect();
    radios.sort_unstable();
    radios.dedup();
    radios
}
