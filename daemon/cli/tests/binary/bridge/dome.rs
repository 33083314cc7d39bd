//! A mock ONVIF camera that takes time to slew, and has the faults of real ones.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use axum::extract::State;
use axum::http::StatusCode;
use jiff::{SignedDuration, Timestamp};
use tokio::runtime::Runtime;

/// Each with its token, name and pan. The last is a command.
const PRESETS: [(&str, &str, f32); 4] =
    [("1", "gate", -0.5), ("2", "barn", 0.5), ("3", "1", 0.1), ("94", "Remote reboot", -1.0)];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum MoveStatus {
    #[default]
    Honest,
    Absent,
    Stuck,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Quirks {
    pub move_status: MoveStatus,
    /// What it gives for every position.
    pub placeholder: Option<f32>,
    pub clock_error_s: i64,
    pub is_jammed: bool,
    pub is_off: bool,
    /// As just after a reboot.
    pub lists_no_presets: bool,
    /// Otherwise it crosses its whole range in 0.4 s either way.
    pub is_slow_leftwards: bool,
}

pub struct Turret {
    pub quirks: Quirks,
    /// The token or the position of each move.
    pub visits: Vec<String>,
    from: f32,
    to: f32,
    began: Instant,
}

pub struct Dome {
    pub address: String,
    turret: Arc<Mutex<Turret>>,
    _server: Server,
}

/// Serves on loopback until it is dropped.
pub struct Server(Option<Runtime>);

impl Server {
    /// `router` is given the port.
    pub fn start(router: impl FnOnce(u16) -> axum::Router) -> (Self, String) {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let runtime = Runtime::new().unwrap();
        let address = listener.local_addr().unwrap();
        let router = router(address.port());
        runtime.spawn(async {
            axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await
        });
        (Self(Some(runtime)), address.to_string())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

impl Dome {
    pub fn start(quirks: Quirks) -> Self {
        let turret =
            Turret { quirks, visits: Vec::new(), from: 0.2, to: 0.2, began: Instant::now() };
        let turret = Arc::new(Mutex::new(turret));
        let answer = async |State(turret): State<Arc<Mutex<Turret>>>, request: String| {
            turret.lock().unwrap().answer(&request)
        };
        let (_server, address) =
            Server::start(|_| axum::Router::new().fallback(answer).with_state(turret.clone()));
        Self { address, turret, _server }
    }

    pub fn turret(&self) -> MutexGuard<'_, Turret> {
        self.turret.lock().unwrap()
    }
}

fn between<'a>(text: &'a str, before: &str, after: char) -> Option<&'a str> {
    text.split_once(before)?.1.split(after).next()
}

impl Turret {
    fn answer(&mut self, request: &str) -> (StatusCode, String) {
        let call = between(request, "Body><", '>').unwrap().split([':', ' ', '/']).nth(1).unwrap();
        let clock = Timestamp::now() + SignedDuration::from_secs(self.quirks.clock_error_s);
        let created =
            between(request, "Created>", '<').map(|text| text.parse::<Timestamp>().unwrap());
        let is_let_in = created.is_some_and(|time| time.duration_since(clock).as_secs().abs() < 60);
        let (status, body) = match call {
            _ if self.quirks.is_off => return (StatusCode::SERVICE_UNAVAILABLE, String::new()),
            "GetSystemDateAndTime" => (StatusCode::OK, clock.strftime(CLOCK).to_string()),
            _ if !is_let_in => (StatusCode::BAD_REQUEST, NOT_AUTHORIZED.into()),
            _ => (
                StatusCode::OK,
                format!("<t:{call}Response>{}</t:{call}Response>", self.carry_out(call, request)),
            ),
        };
        (
            status,
            format!(
                "<e:Envelope xmlns:e='http://www.w3.org/2003/05/soap-envelope' xmlns:t='t'><e:Body>{body}</e:Body></e:Envelope>"
            ),
        )
    }

    fn carry_out(&mut self, call: &str, request: &str) -> String {
        match call {
            // The address that it has behind its router.
            "GetCapabilities" => {
                let service = |name| format!("<t:{name}><t:XAddr>http://dome.invalid/onvif/{name}</t:XAddr></t:{name}>");
                format!("<t:Capabilities>{}</t:Capabilities>", ["Device", "Media", "PTZ"].map(service).concat())
            }
            "GetProfiles" => "<t:Profiles token='fixed'/><t:Profiles token='main'><t:PTZConfiguration token='p'/></t:Profiles>".into(),
            _ if between(request, "ProfileToken>", '<') != Some("main") => panic!("{request}"),
            "GetPresets" if self.quirks.lists_no_presets => String::new(),
            "GetPresets" => {
                let preset = |(token, name, pan)| {
                    format!("<t:Preset token='{token}'><t:Name>{name}</t:Name><t:PTZPosition>{}</t:PTZPosition></t:Preset>", self.position(pan))
                };
                PRESETS.map(preset).concat()
            }
            "GetStatus" => {
                let word = match self.quirks.move_status {
                    MoveStatus::Absent => None,
                    MoveStatus::Honest if self.pan() == self.to => Some("IDLE"),
                    MoveStatus::Honest | MoveStatus::Stuck => Some("MOVING"),
                };
                let status = word.map(|word| format!("<t:MoveStatus><t:PanTilt>{word}</t:PanTilt></t:MoveStatus>"));
                format!("<t:PTZStatus><t:Position>{}</t:Position>{}</t:PTZStatus>", self.position(self.pan()), status.unwrap_or_default())
            }
            "GotoPreset" => {
                let token = between(request, "PresetToken>", '<').unwrap();
                self.set_out(token, PRESETS.iter().find(|preset| preset.0 == token).unwrap().2)
            }
            "AbsoluteMove" => {
                let pan = between(request, "PanTilt x=\"", '"').unwrap();
                self.set_out(pan, pan.parse().unwrap())
            }
            _ => panic!("{request}"),
        }
    }

    fn set_out(&mut self, visit: &str, pan: f32) -> String {
        self.visits.push(visit.into());
        (self.from, self.began) = (self.pan(), Instant::now());
        self.to = if self.quirks.is_jammed { self.from } else { pan };
        String::new()
    }

    fn pan(&self) -> f32 {
        let is_slow = self.quirks.is_slow_leftwards && self.to < self.from;
        let turned = self.began.elapsed().as_secs_f32() * if is_slow { 0.3 } else { 5.0 };
        self.to.clamp(self.from - turned, self.from + turned)
    }

    fn position(&self, pan: f32) -> String {
        let [x, y] = self.quirks.placeholder.map_or([pan, 0.0], |value| [value; 2]);
        format!("<t:PanTilt x='{x}' y='{y}'/>")
    }
}

const CLOCK: &str = "<t:GetSystemDateAndTimeResponse><t:SystemDateAndTime><t:UTCDateTime>\
    <t:Time><t:Hour>%-H</t:Hour><t:Minute>%-M</t:Minute><t:Second>%-S</t:Second></t:Time>\
    <t:Date><t:Year>%Y</t:Year><t:Month>%-m</t:Month><t:Day>%-d</t:Day></t:Date>\
    </t:UTCDateTime></t:SystemDateAndTime></t:GetSystemDateAndTimeResponse>";

const NOT_AUTHORIZED: &str = "<e:Fault><e:Code><e:Value>e:Sender</e:Value><e:Subcode>\
    <e:Value>ter:NotAuthorized</e:Value></e:Subcode></e:Code><e:Reason><e:Text>No</e:Text></e:Reason></e:Fault>";
