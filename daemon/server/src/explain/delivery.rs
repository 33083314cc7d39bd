//! Explains where a job stands, and what is in its way.

use slotd_engine::delivery::{
    CompetingJob, Job, JobDiagnosis, JobState, NearMiss, Placement, Reason, Window,
};
use slotd_proto::v1::{Explanation, explanation};
use slotd_wire as wire;
use slotd_wire::count;

use super::wording::{Context, list, round};

/// The most competing jobs that an explanation details.
const MAX_RIVALS: usize = 10;

pub(super) fn explain(context: &Context, diagnosis: &JobDiagnosis) -> Explanation {
    let item = &context.item;
    let clock = &context.status.clock;
    let mut heaviest_first: Vec<_> = diagnosis.competitors.iter().collect();
    heaviest_first.sort_by(|a, b| b.weight.unwrap_or(0.0).total_cmp(&a.weight.unwrap_or(0.0)));
    let rivals = heaviest_first.iter().take(MAX_RIVALS).map(|rival| explanation::Rival {
        job: rival.placement.order.job.clone(),
        weight: rival.weight,
        assignment: Some(wire::assignment(&rival.placement, clock)),
    });
    Explanation {
        item: item.clone(),
        summary: format!("{item} {}.", describe_state(diagnosis, &heaviest_first)),
        reasons: reasons(context, diagnosis),
        job: Some(wire::job_status(item, &diagnosis.state, clock)),
        rivals: rivals.collect(),
        ..Default::default()
    }
}

fn describe_state(diagnosis: &JobDiagnosis, competitors: &[&CompetingJob]) -> String {
    let on_air = |Placement { order, start, end }: &Placement| {
        format!("{} in mode {}, slots {start} to {end}", order.ap, order.mode)
    };
    let why = |reason: &Reason| why(*reason, diagnosis, competitors);
    match &diagnosis.state {
        JobState::Expected => "is not planned yet: its arrival is still to come".into(),
        JobState::Tentative(download) => format!("has a tentative place on {}", on_air(download)),
        JobState::Committed(download, _) => format!("is committed to {}", on_air(download)),
        JobState::Done(download) => format!("was served by {}", on_air(download)),
        JobState::Waiting(reason) => format!("has no slot for now: {}", why(reason)),
        JobState::Expired(reason) => format!("got no slot: {}", why(reason)),
        JobState::Failed => {
            "was not served: its download failed, and no window or retry was left".into()
        }
        JobState::Missed => {
            "was not served: no outcome was reported, and no window or retry was left".into()
        }
        JobState::Cancelled => "was cancelled".into(),
    }
}

fn why(reason: Reason, diagnosis: &JobDiagnosis, competitors: &[&CompetingJob]) -> String {
    let job = diagnosis.job.as_ref();
    match reason {
        Reason::OutOfRange if job.is_some_and(|job| !job.windows.is_empty()) => {
            "its windows are on access points or in modes that have been removed".into()
        }
        Reason::OutOfRange if job.is_some_and(|job| job.route.is_empty()) => {
            "it has neither a window nor a route".into()
        }
        Reason::TooLarge if matches!(diagnosis.near_miss, Some(NearMiss::Trimmed(_))) => {
            "a margin, a blackout or a duty cycle leaves no room for its download".into()
        }
        Reason::OutOfRange => "it is never in range of an access point".into(),
        Reason::TooLarge => "it is never in range for as long as its download takes".into(),
        Reason::TooLate => {
            "its windows had passed, or were within the slots already committed".into()
        }
        Reason::AccessPointDown => {
            "its remaining windows are on access points that are down".into()
        }
        Reason::Outbid if !diagnosis.out_of_airtime.is_empty() => {
            format!("the duty cycle of {} is used up", list(diagnosis.out_of_airtime.iter()))
        }
        Reason::Outbid if competitors.is_empty() => "the strategy preferred other jobs".into(),
        Reason::Outbid => {
            let jobs = competitors.iter().map(|competitor| &competitor.placement.order.job);
            format!("it was beaten by {}", list(jobs))
        }
    }
}

fn reasons(context: &Context, diagnosis: &JobDiagnosis) -> Vec<String> {
    let mut reasons = Vec::new();
    if diagnosis.failures > 0 {
        let downloads = count(diagnosis.failures, "download");
        reasons.push(format!("{downloads} of it failed or went unreported."));
    }
    let Some(job) = &diagnosis.job else {
        if !matches!(diagnosis.state, JobState::Done(_) | JobState::Cancelled) {
            reasons.push("Its windows are no longer remembered.".into());
        }
        return reasons;
    };
    if let Some(near_miss) = &diagnosis.near_miss {
        reasons.push(describe_near_miss(context, near_miss));
    }
    let starts = diagnosis.start_slots.values();
    if let Some(first) = starts.clone().map(|slots| slots.start).min()
        && let Some(last) = starts.map(|slots| slots.end).max()
    {
        let aps = list(diagnosis.start_slots.keys());
        reasons
            .push(format!("Its windows, on {aps}, let it start from slot {first} to slot {last}."));
    }
    reasons.extend(detail_of_state(context, diagnosis, job));
    reasons
}

fn detail_of_state(context: &Context, diagnosis: &JobDiagnosis, job: &Job) -> Option<String> {
    let began_before_slot_0 = job.route.first().is_some_and(|first| first.seconds < 0.0);
    match diagnosis.state {
        JobState::Expected => Some(format!("It arrives in slot {}.", job.arrival)),
        JobState::Waiting(Reason::TooLarge) | JobState::Expired(Reason::TooLarge) => {
            diagnosis.near_miss.is_none().then(|| "It is never in range for a whole slot.".into())
        }
        JobState::Expired(Reason::TooLate)
            if began_before_slot_0 && diagnosis.start_slots.is_empty() =>
        {
            Some(
                "Its route was in range before the schedule began. Check the clock of its client."
                    .into(),
            )
        }
        JobState::Expired(Reason::TooLate) => {
            let lead = context.slots(context.status.lead as f64);
            Some(format!(
                "A job must come {lead} before its last start: that is the schedule's lead."
            ))
        }
        JobState::Waiting(Reason::Outbid) | JobState::Expired(Reason::Outbid) => {
            let is_explained =
                diagnosis.competitors.is_empty() && !diagnosis.out_of_airtime.is_empty();
            (!is_explained).then(|| describe_competition(context, job, &diagnosis.competitors))
        }
        _ => None,
    }
}

fn describe_competition(context: &Context, job: &Job, competitors: &[CompetingJob]) -> String {
    if competitors.is_empty() {
        return format!(
            "No download that is still remembered lies in its windows. A duty cycle may be used up, \
             or {} passed it over.",
            context.strategy
        );
    }
    let their_weight: f64 = competitors.iter().filter_map(|competitor| competitor.weight).sum();
    format!(
        "It weighs {}. In its windows, or near enough to interfere, {} {} of weight {} in all.",
        round(job.weight()),
        if competitors.len() == 1 { "is" } else { "are" },
        count(competitors.len(), "download"),
        round(their_weight)
    )
}

fn describe_near_miss(context: &Context, near_miss: &NearMiss) -> String {
    let best_window = |Window { ap, mode, release, deadline, length }: &Window| {
        let has = context.slots(deadline.since(*release) as f64);
        let needs = context.slots(*length as f64);
        format!(
            "Its best window, on {ap} in mode {mode}, lasts {has}, and the download takes {needs}"
        )
    };
    match near_miss {
        NearMiss::Far { ap, distance_m, range_m } => format!(
            "It comes no nearer than {} m, to {ap}, and the longest range is {} m.",
            round(*distance_m),
            round(*range_m)
        ),
        NearMiss::Short(window) => format!("{}.", best_window(window)),
        NearMiss::Trimmed(window) => format!(
            "{}, but a margin, a blackout or a duty cycle leaves too little of it.",
            best_window(window)
        ),
    }
}
