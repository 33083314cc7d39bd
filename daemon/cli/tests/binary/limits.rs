//! Many clients, slow ones, and more work than there is room for.

use std::io::{Read, Write};

use slotd_proto::v1::connect_request::Request;
use slotd_proto::v1::event::Change;
use slotd_proto::v1::event_service_client::EventServiceClient;
use slotd_proto::v1::*;
use tonic::Code;
use tonic_types::StatusExt;

use crate::harness::*;

const EXHAUSTED: i32 = Code::ResourceExhausted as i32;

#[tokio::test]
async fn a_thousand_streams_each_get_their_event_and_one_more_is_refused_until_another_ends() {
    let daemon = Daemon::start("max_streams = 1001");
    daemon.apply("road");
    let channels = [(); 50].map(|()| daemon.channel());
    let mut watches = Vec::new();
    let watch = async |number: usize| {
        let opened = EventServiceClient::new(channels[number % 50].clone())
            .watch(WatchRequest::default())
            .await;
        opened.map(|response| Watch { stream: response.into_inner(), seen: Vec::new() })
    };
    for number in 0..1000 {
        watches.push(watch(number).await.unwrap());
    }
    let mut device = Device::connect(&daemon).await;
    assert_eq!(watch(0).await.err().unwrap().code(), Code::ResourceExhausted);
    let receipt = device.ask(Request::PutJob(put_job("car", FAR_OFF, ""))).await.unwrap();
    for watch in &mut watches {
        watch.until(|event| (event.revision == receipt.revision).then_some(())).await;
    }
    drop(watches);
    in_time(async { while watch(0).await.is_err() {} }).await;
}

#[tokio::test]
async fn a_watch_that_is_not_read_is_cut_off_with_where_to_resume_and_holds_nobody_up() {
    let daemon = Daemon::start("client_timeout = '1s'\nmax_streams = 2");
    for name in ["farm", "road"] {
        daemon.apply(name);
    }
    let narrow =
        tonic::transport::Endpoint::from_shared(format!("http://{}", daemon.address)).unwrap();
    let mut events =
        EventServiceClient::new(narrow.initial_stream_window_size(1024).connect_lazy());
    let mut unread = events.watch(WatchRequest::default()).await.unwrap().into_inner();
    let mut device = Device::connect(&daemon).await;
    // Its place comes free when it is cut off.
    let mut others = EventServiceClient::new(daemon.channel());
    in_time(async {
        for number in 0.. {
            let id = format!("{number:0>250}");
            device.ask(Request::PutJob(put_job(&id, 0..0, ""))).await.unwrap();
            if others.watch(WatchRequest::default()).await.is_ok() {
                break;
            }
        }
    })
    .await;
    let mut last = 0;
    let ending = loop {
        match unread.message().await {
            Ok(event) => last = event.unwrap().revision,
            Err(status) => break status,
        }
    };
    assert_eq!(ending.code(), Code::ResourceExhausted);
    assert_eq!(
        ending.get_details_error_info().unwrap().metadata["resume_revision"],
        (last + 1).to_string()
    );
    assert_eq!(daemon.schedule("farm")["totals"]["missed_slots"], 0);
}

#[tokio::test]
async fn a_schedule_whose_plugin_hangs_refuses_what_its_queue_cannot_hold_and_delays_no_other() {
    let folder = Folder::new();
    folder.write("plugins/faulty.so", std::fs::read(plugin("faulty")).unwrap());
    let hanging =
        "[schedules.tower]\nbudget = '60s'\nstrategy = { name = 'faulty', fault = 'hang' }";
    let mut daemon = Daemon::start_in(folder, hanging);
    for name in ["farm", "road"] {
        daemon.apply(name);
    }
    daemon.folder.write("switch", "");
    let mut hung = daemon.command("apply @tower --name tower").spawn().unwrap();
    daemon.wait_for_log("what a plugin prints");

    let mut devices = Vec::new();
    let mut watch = daemon.watch(0).await;
    let delete = || {
        Request::DeleteSite(DeleteSiteRequest { schedule: "tower".into(), ..Default::default() })
    };
    for _ in 0..17 {
        devices.push(Device::connect(&daemon).await);
        for _ in 0..256 {
            devices.last().unwrap().send(delete()).await;
        }
    }
    let mut sites = patrol_service_client::PatrolServiceClient::new(daemon.channel());
    let refused = in_time(async {
        loop {
            let asked = sites
                .list_sites(ListSitesRequest { schedule: "tower".into(), ..Default::default() });
            if let Ok(answer) = tokio::time::timeout(PATIENCE / 200, asked).await {
                break answer.unwrap_err();
            }
        }
    });
    assert_eq!(refused.await.code(), Code::ResourceExhausted);

    let receipt = Device::connect(&daemon)
        .await
        .ask(Request::PutJob(put_job("car", FAR_OFF, "")))
        .await
        .unwrap();
    watch.until(|event| (event.revision > receipt.revision + 50).then_some(())).await;
    watch.assert_no_missed_slot();
    assert!(!watch.seen.iter().any(
        |event| event.schedule == "tower" && matches!(event.change, Some(Change::Committed(_)))
    ));
    daemon.stop();
    hung.wait().unwrap();
}

#[tokio::test]
async fn requests_past_the_rate_or_the_size_are_refused() {
    let daemon = Daemon::start("max_request_rate = 10");
    daemon.apply("road");
    let mut huge = put_job("car", FAR_OFF, "");
    huge.job.as_mut().unwrap().id = "x".repeat(5 << 20);
    let refused =
        delivery_service_client::DeliveryServiceClient::new(daemon.channel()).put_job(huge).await;
    assert!(refused.unwrap_err().message().contains("the limit is: 4194304 bytes"));

    let mut device = Device::connect(&daemon).await;
    for number in 0..200 {
        device.send(Request::PutJob(put_job(&number.to_string(), FAR_OFF, ""))).await;
    }
    let refusal = loop {
        if let Err(refusal) = device.answer().await {
            break refusal;
        }
    };
    assert!(
        refusal.code == EXHAUSTED && refusal.message.contains("max_request_rate"),
        "{refusal:?}"
    );
}

#[test]
fn a_file_that_is_huge_nests_deeply_or_unpacks_hugely_is_refused() {
    let folder = Folder::new();
    std::fs::File::create(folder.path("huge.json")).unwrap().set_len(2 << 30).unwrap();
    folder.run("plan huge.json").fails(2, "it holds more than 1 GiB");
    for (name, start) in [("deep.json", "{\"sensors\": "), ("deep.toml", "sensors = ")] {
        folder.write(name, start.to_string() + &"[".repeat(100_000));
        folder.run(&format!("plan {name}")).fails(2, "recurs");
    }
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for name in ["calendar.txt", "stops.txt", "trips.txt"] {
        if name == "calendar.txt" {
            zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(&vec![b' '; 65 << 20]).unwrap();
        } else {
            zip.deep_copy_file("calendar.txt", name).unwrap();
        }
    }
    folder.write("bomb.zip", zip.finish().unwrap().into_inner());
    folder
        .run("import gtfs bomb.zip --date 2020-01-01 --busiest-stops 1")
        .fails(2, "unpacks to over 200 times");
}

#[test]
fn a_new_connection_is_told_how_many_calls_it_may_have_open() {
    const MAX_CONCURRENT_STREAMS: [u8; 2] = [0, 3];
    let daemon = Daemon::start("");
    let mut socket = std::net::TcpStream::connect(&daemon.address).unwrap();
    socket.write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n").unwrap();
    // The first frame has a header of 9 bytes, which begins with its length, and then the settings.
    let mut header = [0; 9];
    socket.read_exact(&mut header).unwrap();
    let mut settings = vec![0; header[2].into()];
    socket.read_exact(&mut settings).unwrap();
    let limit =
        settings.chunks(6).find_map(|setting| setting.strip_prefix(&MAX_CONCURRENT_STREAMS));
    assert_eq!(limit, Some(&16_384_u32.to_be_bytes()[..]));
}
