//! Strategies that misbehave. The tests load them; the binary does not bundle them.

use std::path::PathBuf;

use slotd_sdk::broadcast::{self, Broadcast, Page, SensorIx};
use slotd_sdk::delivery::{self, Delivery};
use slotd_sdk::patrol::{CameraIx, Draft, Look, Patrol, SiteIx};
use slotd_sdk::{About, Call, Decline, Param, Params, Slot, Strategy};

/// Looks at the first site for ever, which is valid slot by slot.
fn stare(call: &Call<Patrol>) -> Draft {
    let mut state = call.live.state().clone();
    let mut looks = Vec::new();
    while state.cameras[0].free_from < call.until {
        let look = state.earliest(call.live.problem(), CameraIx(0), SiteIx(0));
        state.look(&look);
        looks.push(look);
    }
    looks
}

/// It has the example's name, so that a test can replace one file with the other.
struct Starer;

impl Strategy for Starer {
    type Kind = Patrol;

    fn about() -> About {
        About::new("oldest-first", "Looks at the first site for ever")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        Ok(stare(call))
    }
}

/// Fails while the file that `SLOTD_FAULT_SWITCH` names exists, or always if it names none. At other
/// times it looks at the first site.
struct Faulty {
    fault: String,
    switch: Option<PathBuf>,
}

impl Strategy for Faulty {
    type Kind = Patrol;

    fn about() -> About {
        let faults =
            ["panic", "abort", "segfault", "hang", "spin", "hoard", "dawdle", "cheat", "decline"];
        About::new("faulty", "Fails on purpose").param(Param::choice("fault", "How", &faults))
    }

    fn new(params: &Params) -> Result<Self, Decline> {
        let switch = std::env::var_os("SLOTD_FAULT_SWITCH").map(PathBuf::from);
        Ok(Self { fault: params.get("fault")?, switch })
    }

    fn draft(&mut self, call: &Call<Patrol>) -> Result<Draft, Decline> {
        println!("what a plugin prints must not disturb its answers, \x1b[31mor the log");
        if self.switch.as_ref().is_some_and(|switch| !switch.exists()) {
            return Ok(stare(call));
        }
        match self.fault.as_str() {
            "panic" => panic!("on purpose"),
            "abort" => std::process::abort(),
            "hang" => loop {
                std::thread::park();
            },
            #[allow(unsafe_code, reason = "it is meant to crash")]
            // SAFETY: none; nothing is mapped at this address.
            "segfault" => Err(Decline::new(
                unsafe { std::ptr::dangling::<u64>().read_volatile() }.to_string(),
            )),
            "spin" => loop {
                std::hint::spin_loop();
            },
            "hoard" => loop {
                std::hint::black_box(vec![1_u8; 4 << 20]).leak();
                std::thread::sleep(std::time::Duration::from_millis(1));
            },
            "dawdle" => {
                std::thread::sleep(std::time::Duration::from_millis(100));
                Ok(stare(call))
            }
            "cheat" => Ok(vec![Look::new(CameraIx(0), SiteIx(usize::MAX), Slot(0))]),
            _ => Err(Decline::new("on purpose")),
        }
    }
}

/// Sends the first sensor's page in every slot, which is valid too.
struct Favourite;

impl Strategy for Favourite {
    type Kind = Broadcast;

    fn about() -> About {
        About::new("favourite", "Pages the first sensor for ever")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Broadcast>) -> Result<broadcast::Draft, Decline> {
        Ok((call.from.0..call.until.0).map(|slot| Page::new(SensorIx(0), Slot(slot))).collect())
    }
}

/// Gives each job its first open window, whoever else has it.
struct Overbooker;

impl Strategy for Overbooker {
    type Kind = Delivery;

    fn about() -> About {
        About::new("overbooker", "Serves all jobs at once")
    }

    fn new(_: &Params) -> Result<Self, Decline> {
        Ok(Self)
    }

    fn draft(&mut self, call: &Call<Delivery>) -> Result<delivery::Draft, Decline> {
        let mut draft = delivery::Draft::default();
        for (&index, job) in call.live.jobs() {
            if let Some(window) = job.windows.iter().find(|window| window.release >= call.from) {
                draft.placed.push(window.at(index, window.release));
            }
        }
        Ok(draft)
    }
}

slotd_sdk::export!(Starer, Faulty, Favourite, Overbooker);
