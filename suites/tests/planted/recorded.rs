//! A recording of a run must be judged as the run itself was.

use std::sync::{Arc, Mutex};

use norcheck_decoder::{BusDecoder, Change, Shape, Timebase, Wiring};
use norcheck_model::Tape;
use norcheck_spec_tables::{Conditions, Part, built_in as parts};
use norcheck_suites::{CaseResult, Outcome, Recording, built_in};

use crate::chip::plant;
use crate::fault::Fault;
use crate::{FAULTS, SOUND, run_on};

/// Decodes the waveform as it is drawn.
struct Analyzer(Arc<Mutex<(BusDecoder, Recording)>>);

impl Tape for Analyzer {
    fn change(&mut self, change: &Change) {
        let (decoder, recording) = &mut *self.0.lock().unwrap();
        decoder.push(change, recording);
    }
}

/// Compares the outcomes, and returns whether any case failed.
fn compare(fault: &'static Fault, part: &Part) -> bool {
    let cases = built_in();
    let decoder = BusDecoder::new(Shape::new(Some(part), Wiring::pins_of(Some(part)), None), Timebase::Exact);
    let recording = Recording::new(&cases, part, &part.nominal(&Conditions::default()), Timebase::Exact);
    let shared = Arc::new(Mutex::new((decoder, recording)));
    let mut target = plant(fault, part);
    target.bench().record(Box::new(Analyzer(shared.clone())));
    let live = run_on(&mut target, part, &cases).cases;
    target.bench().stop_recording();
    let (mut decoder, mut recording) = Arc::into_inner(shared).unwrap().into_inner().unwrap();
    decoder.finish(target.bench().sim().now(), &mut recording);
    let recorded = recording.finish().unwrap();
    assert_eq!(live.len(), recorded.len(), "{}: {}", part.name, fault.name);
    for (live, recorded) in live.iter().zip(&recorded) {
        let verdict = |result: &CaseResult| (result.case.id().to_owned(), result.outcome());
        let why = [live, recorded].map(|result| result.decisive().map(|attempt| &attempt.message));
        assert_eq!(verdict(live), verdict(recorded), "{}: {}: {why:?}", part.name, fault.name);
    }
    live.iter().any(|result| result.outcome() == Outcome::Fail)
}

#[test]
fn a_sound_chip_passes_in_a_recording() {
    assert!(parts().iter().all(|part| !compare(&SOUND, part)));
}

#[test]
fn a_faulty_chip_fails_the_same_cases_in_a_recording() {
    for (part, name) in [
        ("LH28F320S5", "query byte 27h is wrong"),
        ("LH28F320S5", "erase-suspend takes a fifth more than its maximum time"),
        ("28F160S3", "STS code 1 acts as 3"),
        ("28F160S3", "a queued buffer is dropped"),
        ("28F320S3", "lock-bits-wp: program is refused without SR.1"),
        ("LH28F016SC", "clear-locks clears the master lock"),
        ("LH28F016SC", "50h clears SR.7 until the next operation"),
        ("LH28F400SU", "erase takes half its minimum time"),
        ("LH28F400SU", "a two-byte write always takes the low byte first"),
        ("LRS1329A", "SRAM address line 17 is stuck at 0"),
        ("LRS1329A", "block 1 wears out after three erases"),
    ] {
        let part = parts().iter().find(|known| known.name == part).unwrap();
        assert!(compare(FAULTS.iter().find(|fault| fault.name == name).unwrap(), part), "{name}");
    }
}
