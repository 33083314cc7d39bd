//! A mock ONVIF camera that takes time to slew, and has the faults of real ones.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use axum::extract::State;
use axum::http::{HeaderName, StatusCode, Uri, header};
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

/// What it says when it is asked for its time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum TimeAnswer {
    #[default]
    Utc,
    OnlyLocal,
    /// It tells a time that is not the one by which it judges a login.
    Wrong,
    /// It refuses, so its time shows only in the `Date` header.
    NeedsLogin,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Quirks {
    pub move_status: MoveStatus,
    /// What it gives for every position.
    pub placeholder: Option<f32>,
    pub clock_error_s: i64,
    pub time_answer: TimeAnswer,
    /// It takes moves without turning, and complains of that in its status.
    pub is_jammed: bool,
    pub hangs_on_moves: bool,
    /// The token of a preset that it lists but will not go to.
    pub refused_preset: Option<&'static str>,
    /// Its services are not at the ports and paths that it gives, but at the device service's.
    pub has_wrong_addresses: bool,
    /// It has only `GetServices` and Media2, and its positions are in degrees.
    pub is_modern: bool,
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
    /// How many status calls have come after a pause of over a second.
    pub idle_polls: usize,
    polled_at: Instant,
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
        let turret = Turret {
            quirks,
            visits: Vec::new(),
            idle_polls: 0,
            polled_at: Instant::now(),
            from: 0.2,
            to: 0.2,
            began: Instant::now(),
        };
        let turret = Arc::new(Mutex::new(turret));
        let answer = async |State(turret): State<Arc<Mutex<Turret>>>, uri: Uri, request: String| {
            let is_move = request.contains("GotoPreset") || request.contains("AbsoluteMove");
            if is_move && turret.lock().unwrap().quirks.hangs_on_moves {
                std::future::pending::<()>().await;
            }
            turret.lock().unwrap().answer(uri.path(), &request)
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

type Reply = (StatusCode, [(HeaderName, String); 1], String);

fn fault(code: &str) -> (StatusCode, String) {
    let fault = format!(
        "<e:Fault><e:Code><e:Value>e:Sender</e:Value><e:Subcode><e:Value>ter:{code}</e:Value>\
         </e:Subcode></e:Code><e:Reason><e:Text>No</e:Text></e:Reason></e:Fault>"
    );
    (StatusCode::BAD_REQUEST, fault)
}

impl Turret {
    fn answer(&mut self, path: &str, request: &str) -> Reply {
        let quirks = self.quirks;
        let call = between(request, "Body><", '>').unwrap().split([':', ' ', '/']).nth(1).unwrap();
        let clock = Timestamp::now() + SignedDuration::from_secs(quirks.clock_error_s);
        let created =
            between(request, "Created>", '<').map(|text| text.parse::<Timestamp>().unwrap());
        let is_let_in = created.is_some_and(|time| time.duration_since(clock).as_secs().abs() < 60);
        let (status, body) = match call {
            _ if quirks.is_off => (StatusCode::SERVICE_UNAVAILABLE, String::new()),
            _ if path.starts_with("/nowhere") => (StatusCode::NOT_FOUND, String::new()),
            "GetSystemDateAndTime" => self.tell_time(clock),
            _ if !is_let_in => fault("NotAuthorized"),
            _ => match self.carry_out(call, request) {
                Ok(body) => {
                    (StatusCode::OK, format!("<t:{call}Response>{body}</t:{call}Response>"))
                }
                Err(code) => fault(code),
            },
        };
        let envelope = format!(
            "<e:Envelope xmlns:e='http://www.w3.org/2003/05/soap-envelope' xmlns:t='t'>\
             <e:Body>{body}</e:Body></e:Envelope>"
        );
        let date = clock.strftime("%a, %d %b %Y %H:%M:%S GMT").to_string();
        // Only one kind of camera needs the header to be true.
        let date = if quirks.time_answer == TimeAnswer::NeedsLogin { date } else { "never".into() };
        (status, [(header::DATE, date)], envelope)
    }

    fn tell_time(&self, clock: Timestamp) -> (StatusCode, String) {
        let told = match self.quirks.time_answer {
            TimeAnswer::Utc => clock.strftime(CLOCK).to_string(),
            TimeAnswer::OnlyLocal => clock.strftime(CLOCK).to_string().replace("UTC", "Local"),
            TimeAnswer::Wrong => Timestamp::UNIX_EPOCH.strftime(CLOCK).to_string(),
            TimeAnswer::NeedsLogin => return fault("NotAuthorized"),
        };
        (StatusCode::OK, told)
    }

    /// It gives the address that it has behind its router.
    fn address_of(&self, service: &str) -> String {
        if self.quirks.has_wrong_addresses && service != "Device" {
            return format!("<t:XAddr>http://:/nowhere/{service}</t:XAddr>");
        }
        format!("<t:XAddr>http://dome.invalid/onvif/{service}</t:XAddr>")
    }

    /// An error is the code of a fault.
    fn carry_out(&mut self, call: &str, request: &str) -> Result<String, &'static str> {
        let is_modern = self.quirks.is_modern;
        Ok(match call {
            "GetCapabilities" if !is_modern => {
                let service = |name| format!("<t:{name}>{}</t:{name}>", self.address_of(name));
                let services = ["Device", "Media", "PTZ"].map(service).concat();
                format!("<t:Capabilities>{services}</t:Capabilities>")
            }
            "GetServices" if is_modern => {
                let service = |name| {
                    let namespace = format!("http://www.onvif.org/ver20/{name}/wsdl");
                    let address = self.address_of(name);
                    format!(
                        "<t:Service><t:Namespace>{namespace}</t:Namespace>{address}</t:Service>"
                    )
                };
                ["media", "ptz"].map(service).concat()
            }
            "GetProfiles" if !is_modern => MEDIA1_PROFILES.into(),
            "GetProfiles" if request.contains("<tr2:Type>") => MEDIA2_PROFILES.into(),
            "GetConfigurationOptions" if is_modern => DEGREE_OPTIONS.into(),
            _ if !request.contains("ProfileToken") => return Err("ActionNotSupported"),
            _ if between(request, "ProfileToken>", '<') != Some("main") => panic!("{request}"),
            "GetPresets" if self.quirks.lists_no_presets => String::new(),
            "GetPresets" => {
                let preset = |(token, name, pan)| {
                    format!(
                        "<t:Preset token='{token}'><t:Name>{name}</t:Name>\
                         <t:PTZPosition>{}</t:PTZPosition></t:Preset>",
                        self.position(pan)
                    )
                };
                [ODD_PRESETS, &PRESETS.map(preset).concat()].concat()
            }
            "GetStatus" => {
                self.idle_polls += usize::from(self.polled_at.elapsed().as_secs() >= 1);
                self.polled_at = Instant::now();
                let word = match self.quirks.move_status {
                    MoveStatus::Absent => None,
                    MoveStatus::Honest if self.pan() == self.to => Some("IDLE"),
                    MoveStatus::Honest | MoveStatus::Stuck => Some("MOVING"),
                };
                let status = word
                    .map(|word| {
                        format!("<t:MoveStatus><t:PanTilt>{word}</t:PanTilt></t:MoveStatus>")
                    })
                    .unwrap_or_default();
                let error = if self.quirks.is_jammed { "pan motor stalled" } else { "NO error" };
                format!(
                    "<t:PTZStatus><t:Position>{}</t:Position>{status}\
                     <t:Error>{error}</t:Error></t:PTZStatus>",
                    self.position(self.pan())
                )
            }
            "GotoPreset" => {
                let token = between(request, "PresetToken>", '<').unwrap();
                if self.quirks.refused_preset == Some(token) {
                    return Err("NoToken");
                }
                self.set_out(token, PRESETS.iter().find(|preset| preset.0 == token).unwrap().2)
            }
            // Its head has no absolute zoom.
            "AbsoluteMove" if request.contains("Zoom") => return Err("InvalidPosition"),
            "AbsoluteMove" => {
                let pan = between(request, "PanTilt x=\"", '"').unwrap();
                let space = between(request, "PanTiltSpaces/", '"').unwrap();
                let scale = if space == "SphericalPositionSpaceDegrees" { 180.0 } else { 1.0 };
                self.set_out(pan, pan.parse::<f32>().unwrap() / scale)
            }
            _ => panic!("{request}"),
        })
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
        if self.quirks.is_modern {
            return format!("<t:PanTilt x='{}' y='0' space='{DEGREES}'/>", 180.0 * pan);
        }
        let [x, y] = self.quirks.placeholder.map_or([pan, 0.0], |value| [value; 2]);
        format!("<t:PanTilt x='{x}' y='{y}'/>")
    }
}

const CLOCK: &str = "<t:GetSystemDateAndTimeResponse><t:SystemDateAndTime><t:UTCDateTime>\
    <t:Time><t:Hour>%-H</t:Hour><t:Minute>%-M</t:Minute><t:Second>%-S</t:Second></t:Time>\
    <t:Date><t:Year>%Y</t:Year><t:Month>%-m</t:Month><t:Day>%-d</t:Day></t:Date>\
    </t:UTCDateTime></t:SystemDateAndTime></t:GetSystemDateAndTimeResponse>";

const MEDIA1_PROFILES: &str = "<t:Profiles/><t:Profiles token='fixed'/>\
    <t:Profiles token='main'><t:PTZConfiguration token='p'/></t:Profiles>";

const MEDIA2_PROFILES: &str = "<t:Profiles token='fixed'/><t:Profiles token='main'>\
    <t:Configurations><t:PTZ token='p'/></t:Configurations></t:Profiles>";

const DEGREES: &str = "http://www.onvif.org/ver10/tptz/PanTiltSpaces/SphericalPositionSpaceDegrees";

const DEGREE_OPTIONS: &str = "<t:PTZConfigurationOptions><t:Spaces><t:AbsolutePanTiltPositionSpace>\
    <t:URI>http://www.onvif.org/ver10/tptz/PanTiltSpaces/SphericalPositionSpaceDegrees</t:URI>\
    </t:AbsolutePanTiltPositionSpace></t:Spaces></t:PTZConfigurationOptions>";

/// Every list begins with these: one without a token, one with markup in its name and no numbers in
/// its position, and one that comes again later.
const ODD_PRESETS: &str = "<t:Preset><t:Name>gate</t:Name></t:Preset>\
    <t:Preset token='7'><t:Name>in & out <5</t:Name>\
    <t:PTZPosition><t:PanTilt x='' y='nan'/></t:PTZPosition></t:Preset>\
    <t:Preset token='94'><t:Name>Remote reboot</t:Name></t:Preset>";
