use slotd_engine::delivery::{
    CompetingJob, JobDiagnosis, JobState, NearMiss, Placement, Reason, Window,
};
use slotd_proto::v1::{Explanation, explanation};
use slotd_wire as wire;
use slotd_wire::count;

use super::{Setting, round};

const MAX_RIVALS: usize = 10;

/// How many ids a sentence lists.
const MAX_NAMED: usize = 3;

pub(super) fn explain(setting: &Setting, case: &JobDiagnosis) -> Explanation {
    let (item, clock) = (&setting.item, &setting.status.clock);
    let mut rivals: Vec<_> = case.competitors.iter().collect();
    rivals.sort_by(|a, b| b.weight.unwrap_or(0.0).total_cmp(&a.weight.unwrap_or(0.0)));
    let place = |Placement { order, start, end }: &Placement| {
        format!("{} in mode {}, slots {start} to {end}", order.ap, order.mode)
    };
    let verdict = match &case.state {
        JobState::Expected => "is not planned yet: its arrival is still to come".into(),
        JobState::Tentative(at) => format!("has a tentative place on {}", place(at)),
        JobState::Committed(at, _) => format!("is committed to {}", place(at)),
        JobState::Done(at) => format!("was served by {}", place(at)),
        JobState::Waiting(reason) => format!("has no slot for now: {}", why(*reason, &rivals)),
        JobState::Expired(reason) => format!("got no slot: {}", why(*reason, &rivals)),
        JobState::Failed => {
            "was not served: its download failed, and no window or retry was left".into()
        }
        JobState::Missed => {
            "was not served: no outcome was reported, and no window or retry was left".into()
        }
        JobState::Cancelled => "was cancelled".into(),
    };
    let listed = rivals.iter().take(MAX_RIVALS).map(|rival| explanation::Rival {
        job: rival.placement.order.job.clone(),
        weight: rival.weight,
        assignment: Some(wire::assignment(&rival.placement, clock)),
    });
    Explanation {
        item: item.clone(),
        summary: format!("{item} {verdict}."),
        reasons: reasons(setting, case),
        job: Some(wire::job_status(item, &case.state, clock)),
        rivals: listed.collect(),
        ..Default::default()
    }
}

fn why(reason: Reason, rivals: &[&CompetingJob]) -> String {
    match reason {
        Reason::OutOfRange => "it is never in range of an access point".into(),
        Reason::TooLarge => "it is never in range for as long as its download takes".into(),
        Reason::TooLate => {
            "its windows had passed, or were within the slots already committed".into()
        }
        Reason::AccessPointDown => {
            "its remaining windows are on access points that are down".into()
        }
        Reason::Outbid if rivals.is_empty() => "the strategy preferred other jobs".into(),
        Reason::Outbid => {
            format!("it was beaten by {}", listed(rivals.iter().map(|it| &it.placement.order.job)))
        }
    }
}

fn reasons(setting: &Setting, case: &JobDiagnosis) -> Vec<String> {
    let mut reasons = Vec::new();
    if case.failures > 0 {
        reasons
            .push(format!("{} of it failed or went unreported.", count(case.failures, "download")));
    }
    let Some(job) = &case.job else {
        if !matches!(case.state, JobState::Done(_) | JobState::Cancelled) {
            reasons.push("Its windows are no longer remembered.".into());
        }
        return reasons;
    };
    reasons.extend(case.near_miss.as_ref().map(|miss| near_miss(setting, miss)));
    let starts = case.start_slots.values().flat_map(|starts| [starts.start, starts.end]);
    if let Some((first, last)) = starts.clone().min().zip(starts.max()) {
        reasons.push(format!(
            "Its windows, on {}, let it start from slot {first} to slot {last}.",
            listed(case.start_slots.keys())
        ));
    }
    match case.state {
        JobState::Expected => reasons.push(format!("It arrives in slot {}.", job.arrival)),
        JobState::Waiting(Reason::TooLarge) | JobState::Expired(Reason::TooLarge) if case.near_miss.is_none() => {
            reasons.push("It is never in range for a whole slot.".into());
        }
        JobState::Expired(Reason::TooLate) => {
            reasons.push(format!("A job must come {} before its last start: that is the schedule's lead.", setting.slots(setting.status.lead as f64)));
        }
        JobState::Waiting(Reason::Outbid) | JobState::Expired(Reason::Outbid) if case.competitors.is_empty() => reasons.push(format!(
            "No download that is still remembered lies in its windows. A duty cycle may be used up, or {} passed it over.",
            setting.strategy
        )),
        JobState::Waiting(Reason::Outbid) | JobState::Expired(Reason::Outbid) => {
            let theirs: f64 = case.competitors.iter().filter_map(|rival| rival.weight).sum();
            reasons.push(format!(
                "It weighs {}. In its windows, or near enough to interfere, {} {} of weight {} in all.",
                round(job.weight()),
                if case.competitors.len() == 1 { "is" } else { "are" },
                count(case.competitors.len(), "download"),
                round(theirs)
            ));
        }
        _ => {}
    }
    reasons
}

fn near_miss(setting: &Setting, miss: &NearMiss) -> String {
    let stay = |Window { ap, mode, release, deadline, length }: &Window| {
        let (has, needs) =
            (setting.slots(deadline.since(*release) as f64), setting.slots(*length as f64));
        format!(
            "Its best window, on {ap} in mode {mode}, lasts {has}, and the download takes {needs}"
        )
    };
    match miss {
        NearMiss::Far { ap, distance_m, range_m } => {
            format!(
                "It comes no nearer than {} m, to {ap}, and the longest range is {} m.",
                round(*distance_m),
                round(*range_m)
            )
        }
        NearMiss::Short(window) => format!("{}.", stay(window)),
        NearMiss::Trimmed(window) => format!(
            "{}, but a margin, a blackout or a duty cycle leaves too little of it.",
            stay(window)
        ),
    }
}

/// As in "a, b, c and 2 more".
fn listed<'a>(ids: impl ExactSizeIterator<Item = &'a String>) -> String {
    let more = ids.len().saturating_sub(MAX_NAMED);
    let mut names: Vec<_> = ids.take(MAX_NAMED).cloned().collect();
    names.extend((more > 0).then(|| format!("{more} more")));
    match names.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}
