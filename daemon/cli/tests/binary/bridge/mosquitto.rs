//! A real broker on loopback, and a device that talks to it.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, SystemTime};

use rumqttc::{Client, Event, MqttOptions, Packet, QoS};
use serde_json::Value;

use crate::harness::{Folder, eventually};

pub struct Mosquitto {
    folder: Folder,
    /// Open to all.
    port: u16,
    process: Child,
}

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// Debian keeps the broker off an ordinary user's path.
pub fn tool(name: &str, folder: &Folder) -> Command {
    let mut command = Command::new(name);
    command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
    command.current_dir(folder.path("")).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

impl Mosquitto {
    pub fn start() -> Self {
        Self::start_in(Folder::new(), "")
    }

    pub fn start_in(folder: Folder, more_listeners: &str) -> Self {
        let port = free_port();
        // As root it would otherwise become a user who cannot read the folder.
        let config = format!(
            "user root\nper_listener_settings true\n{more_listeners}\nlistener {port} 127.0.0.1\nallow_anonymous true\n"
        );
        folder.write("mosquitto.conf", config);
        Self { process: serve(&folder, port), folder, port }
    }

    pub fn stop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }

    pub fn restart(&mut self) {
        self.process = serve(&self.folder, self.port);
    }

    /// The flag for a bridge.
    pub fn flag(&self) -> String {
        format!("--broker 127.0.0.1:{}", self.port)
    }

    /// Subscribed to everything, until the broker stops.
    pub fn peer(&self) -> Peer {
        let mut options = MqttOptions::new(fastrand::u64(..).to_string(), "127.0.0.1", self.port);
        options.set_keep_alive(Duration::from_secs(60));
        options.set_max_packet_size(16 << 20, 16 << 20);
        let (client, mut connection) = Client::new(options, 64);
        client.subscribe("#", QoS::AtLeastOnce).unwrap();
        let (subscribed, ready) = mpsc::channel();
        let heard = Arc::<Mutex<Vec<Heard>>>::default();
        let peer = Peer { client, heard: heard.clone() };
        std::thread::spawn(move || {
            for event in connection.iter().map_while(Result::ok) {
                if let Event::Incoming(Packet::SubAck(_)) = event {
                    subscribed.send(()).unwrap();
                } else if let Event::Incoming(Packet::Publish(packet)) = event {
                    let text = String::from_utf8(packet.payload.into()).unwrap();
                    let payload = serde_json::from_str(&text).unwrap_or(text.into());
                    heard.lock().unwrap().push(Heard {
                        topic: packet.topic,
                        payload,
                        time: SystemTime::now(),
                    });
                }
            }
        });
        ready.recv().unwrap();
        peer
    }
}

impl Drop for Mosquitto {
    fn drop(&mut self) {
        self.stop();
    }
}

fn serve(folder: &Folder, port: u16) -> Child {
    let process = tool("mosquitto", folder)
        .args(["-c", "mosquitto.conf"])
        .spawn()
        .expect("Mosquitto to be installed");
    eventually("the broker to listen", || TcpStream::connect(("127.0.0.1", port)).ok());
    process
}

#[derive(Clone, Debug)]
pub struct Heard {
    pub topic: String,
    /// A string where it is not JSON.
    pub payload: Value,
    pub time: SystemTime,
}

pub struct Peer {
    client: Client,
    heard: Arc<Mutex<Vec<Heard>>>,
}

impl Peer {
    pub fn publish(&self, topic: &str, payload: impl ToString) {
        self.client.publish(topic, QoS::AtLeastOnce, false, payload.to_string()).unwrap();
    }

    pub fn retain(&self, topic: &str, payload: &str) {
        self.client.publish(topic, QoS::AtLeastOnce, true, payload).unwrap();
        self.hears(topic, |heard| heard.to_string().trim_matches('"') == payload);
    }

    pub fn all(&self, filter: &str) -> Vec<Heard> {
        let heard = self.heard.lock().unwrap();
        heard.iter().filter(|message| rumqttc::matches(&message.topic, filter)).cloned().collect()
    }

    /// The first such message, whenever it came.
    pub fn hears(&self, filter: &str, fits: impl Fn(&Value) -> bool) -> Heard {
        eventually(filter, || self.all(filter).into_iter().find(|message| fits(&message.payload)))
    }
}
