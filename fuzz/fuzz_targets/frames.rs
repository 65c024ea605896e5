//! ASDUs in any widths, and FT1.2 and IEC 104 frames: through the codecs, `decode` and `trace`.
#![no_main]

use arbitrary::Arbitrary;
use jiff::tz::TimeZone;
use libfuzzer_sys::fuzz_target;
use opmeter::host::clock::Timestamp;
use opmeter::host::tap::{Chunk, Traced};
use opmeter::protocol::iec60870::asdu::{Asdu, AsduWriter, DecodeError, Widths};
use opmeter::protocol::iec60870::ft12::{FrameReader, Received};
use opmeter::protocol::iec60870::session104::{ApduReader, FrameError};
use opmeter::protocol::iec60870::time::{Cp56, TimeTag};
use opmeter::tools::decode::pcap::Pcap;
use opmeter::tools::decode::{Decoder, Options, Protocol, Sizes, Tracer};
use opmeter_fuzz::asdu::{AnyAsdu, LAYOUTS};
use opmeter_fuzz::iec101::{AnyFrame, AnySizes, LINK_ADDRESS};
use opmeter_fuzz::iec104::{AnyApdu, Peer};
use opmeter_fuzz::input::Pick;

const NOW: Timestamp = Timestamp(1_768_478_400_000);

#[derive(Arbitrary, Debug)]
enum Input<'a> {
    Octets(AnySizes, &'a [u8]),
    Asdu(AnySizes, AnyAsdu),
    Iec101(AnySizes, Pick, Vec<AnyFrame>),
    Iec104(Pick, Vec<AnyApdu>),
}

fuzz_target!(|input: Input<'_>| match input {
    Input::Octets(sizes, octets) => check_asdu(&octets[..octets.len().min(254)], sizes.sizes()),
    Input::Asdu(sizes, asdu) => check_asdu(&asdu.encode(sizes.sizes().widths, NOW), sizes.sizes()),
    Input::Iec101(sizes, reads, frames) => {
        let sizes = sizes.sizes();
        let encoded: Vec<_> = frames.iter().map(|frame| frame.encode(sizes, NOW)).collect();
        let stream = encoded.concat();
        let found = read_ft12(reads.reads(&stream), sizes);
        assert_eq!(found, read_ft12([&stream[..]].into_iter(), sizes), "the size of a read matters");
        let decoded = explain(&stream, Some(Protocol::Iec101), sizes, reads);
        if frames.iter().all(AnyFrame::is_whole) {
            assert_eq!((&found, &decoded), (&encoded, &encoded));
        }
        explain(&stream, None, sizes, reads);
    }
    Input::Iec104(reads, apdus) => {
        let stream = Peer::default().write(&apdus, NOW);
        let found = read_apdus(reads.reads(&stream));
        assert_eq!(found, read_apdus([&stream[..]].into_iter()), "the size of a read matters");
        assert!(stream.starts_with(&found.0), "a frame is not written as it was read");
        explain(&stream, Some(Protocol::Iec104), Sizes::IEC104, reads);
        explain(&stream, None, Sizes::IEC104, reads);
    }
});

fn check_asdu(octets: &[u8], sizes: Sizes) {
    let frames = decode(octets, None, true, sizes);
    let asdu = match Asdu::parse(octets, sizes.widths) {
        Ok(asdu) => asdu,
        Err(DecodeError::UnknownType(_)) => return,
        Err(_) => return assert!(frames.iter().all(|frame| frame.error.is_some()), "{frames:?}"),
    };
    let layout = LAYOUTS.iter().find(|layout| layout.0 == asdu.header.type_id.0);
    let (_, element_len, tag_len) = layout.expect("the standard has the type");
    let addresses_len = sizes.widths.ioa() * if asdu.is_sequence() { 1 } else { asdu.count() };
    assert_eq!(
        octets.len(),
        sizes.widths.header_len() + addresses_len + asdu.count() * (element_len + tag_len)
    );
    let explained = frames[0].asdu.iter().flat_map(|asdu| &asdu.objects).map(|object| object.address);
    assert!(explained.eq(asdu.objects().map(|object| object.address)), "{frames:?}");
    check_round_trip(&asdu, octets, sizes.widths);
    asdu.objects().filter_map(|object| object.time).for_each(check_tag);
}

/// Only reserved bits may be lost.
fn check_round_trip(asdu: &Asdu<'_>, octets: &[u8], widths: Widths) {
    let start = if asdu.is_sequence() { AsduWriter::sequence } else { AsduWriter::new };
    let mut writer = start(asdu.header, widths, octets.len()).unwrap();
    asdu.objects().for_each(|object| writer.push(&object).unwrap());
    let written = writer.finish().unwrap();
    assert_eq!(written.len(), octets.len());
    assert!(written.iter().zip(octets).all(|(written, read)| written & !read == 0));
    // As text, since NaN differs from itself.
    let text = |asdu: &Asdu<'_>| format!("{:?}", (asdu.header, asdu.objects().collect::<Vec<_>>()));
    assert_eq!(text(&Asdu::parse(&written, widths).unwrap()), text(asdu));
}

fn check_tag(tag: TimeTag) {
    for zone in [TimeZone::UTC, TimeZone::get("Europe/London").unwrap()] {
        let Some(time) = tag.to_utc(&zone, NOW) else { continue };
        assert_eq!(TimeTag::Cp56(Cp56::local(time, &zone)).to_utc(&zone, time), Some(time));
    }
}

/// The frames, each written again.
fn read_ft12<'a>(reads: impl Iterator<Item = &'a [u8]>, sizes: Sizes) -> Vec<Vec<u8>> {
    let (mut reader, mut frames) = (FrameReader::new(sizes.link), Vec::new());
    for read in reads.map(Some).chain([None]) {
        match read {
            Some(read) => reader.push(read),
            None => reader.abandon_partial(),
        }
        while let Some(received) = reader.poll() {
            let mut octets = Vec::new();
            match received {
                Received::Frame(frame) => frame.encode(sizes.link, &mut octets),
                Received::SingleCharacter(octet) => octets.push(octet),
                Received::Noise(_) => continue,
            }
            frames.push(octets);
        }
    }
    assert!(!reader.has_partial(), "octets are held after the end");
    frames
}

fn read_apdus<'a>(mut reads: impl Iterator<Item = &'a [u8]>) -> (Vec<u8>, Result<(), FrameError>) {
    let (mut reader, mut written) = (ApduReader::default(), Vec::new());
    let outcome = reads.try_for_each(|read| {
        reader.read(read, |apdu| {
            apdu.write(&mut written);
            Ok(())
        })
    });
    (written, outcome)
}

/// The octets of each frame that `decode` finds. Neither it nor `trace` may lose any.
fn explain(stream: &[u8], protocol: Option<Protocol>, sizes: Sizes, reads: Pick) -> Vec<Vec<u8>> {
    let frames: Vec<_> =
        decode(stream, protocol, false, sizes).into_iter().map(|frame| frame.octets).collect();
    assert_eq!(frames.concat(), stream);
    if let Some(protocol) = protocol {
        assert_eq!(trace(stream, protocol == Protocol::Iec104, sizes, reads), stream);
    }
    frames
}

fn decode(
    octets: &[u8],
    protocol: Option<Protocol>,
    is_bare: bool,
    sizes: Sizes,
) -> Vec<opmeter::tools::decode::Frame> {
    let text: String = octets.iter().map(|octet| format!("{octet:02x} ")).collect();
    let mut decoder =
        Decoder::new(Options { protocol, is_bare, sizes, are_sizes_given: true, profiles: vec![] });
    let mut frames = decoder.push(text.as_bytes());
    frames.extend(decoder.finish());
    frames.iter().for_each(opmeter_fuzz::explained::check);
    frames
}

fn trace(stream: &[u8], is_iec104: bool, sizes: Sizes, reads: Pick) -> Vec<u8> {
    let [link_address_size, cause_size, common_address_size, ioa_size] = sizes.octets().map(usize::from);
    let traced = Traced {
        outstation: "plant".into(),
        is_iec104,
        is_balanced: false,
        channels: vec![("port".into(), LINK_ADDRESS)],
        common_address: 1,
        link_address_size,
        cause_size,
        common_address_size,
        ioa_size,
    };
    let (mut tracer, mut pcap, mut octets) =
        (Tracer::new(traced, true).unwrap(), Pcap::new(is_iec104), vec![]);
    // A loss at the end brings out what is held.
    for (bytes, lost) in reads.reads(stream).map(|read| (read.to_vec(), 0)).chain([(vec![], 1)]) {
        for seen in tracer.push(&Chunk { time: NOW, channel: 0, from_master: false, bytes, lost }) {
            assert!(pcap.record(&seen).ends_with(&seen.frame.octets));
            octets.extend(&seen.frame.octets);
            tracer.without_idle(seen);
        }
    }
    octets
}
