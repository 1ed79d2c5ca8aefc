//! `sequential-storage` on the reference driver, with the power cut at every point.

use embassy_futures::block_on;
use norcheck::driver::{Error, Flash};
use norcheck::{Chip, for_each_power_cut};
use sequential_storage::cache::Cache;
use sequential_storage::map::{MapConfig, MapStorage};

use crate::{CHIPS, pattern};

type Outcome<T> = Result<T, sequential_storage::Error<Error>>;

/// Mounts a map of two erase units afresh for every call, as after a reset.
struct Store<'a, const UNIT: usize>(&'a Chip);

macro_rules! mount {
    ($chip:expr) => {{
        let flash = Flash::probe($chip.bus()).and_then(Flash::with_erase_size::<UNIT>);
        let flash = flash.map_err(|value| sequential_storage::Error::Storage { value })?;
        MapStorage::<u8, _, _>::new(flash, MapConfig::new(0..2 * UNIT as u32), Cache::new_uncached())
    }};
}

impl<const UNIT: usize> Store<'_, UNIT> {
    fn put(&self, key: u8, value: &[u8]) -> Outcome<()> {
        block_on(mount!(self.0).store_item(&mut vec![0; UNIT], &key, &value))
    }

    fn get(&self, key: u8) -> Outcome<Option<Vec<u8>>> {
        Ok(block_on(mount!(self.0).fetch_item::<&[u8]>(&mut vec![0; UNIT], &key))?.map(<[u8]>::to_vec))
    }
}

#[test]
fn stores_and_fetches_on_every_chip() {
    for (part, width) in CHIPS {
        let chip = Chip::with_width(part, width);
        let store = Store::<65536>(&chip);
        assert_eq!(store.get(1), Ok(None));
        for round in 0..12 {
            store.put(round % 3, &pattern(round.into())).unwrap();
        }
        assert_eq!(store.get(1), Ok(Some(pattern(10))), "{part}, {width:?}");
        chip.assert_clean();
    }
}

const NEW: &[u8] = b"the new value";

impl<const UNIT: usize> Store<'_, UNIT> {
    fn fill(&self) {
        self.put(1, b"old").unwrap();
        self.put(2, b"kept").unwrap();
    }

    /// Leaves too little of the first unit for the change, so that the live items move and the unit is erased.
    fn fill_to_the_brim(&self) {
        self.put(1, &pattern(UNIT - 50)).unwrap();
        self.fill();
    }

    /// The work that is cut.
    fn change(&self) {
        self.put(1, NEW).unwrap();
    }

    /// Key 1 is old or new and key 2 is whole, both before and after a further write, which may set off a repair.
    fn check(&self) -> Result<(), String> {
        let look = || Outcome::Ok((self.get(1)?, self.get(2)?));
        let seen: Outcome<_> = (|| Ok((look()?, self.put(3, b"later")?, look()?, self.get(3)?)))();
        match &seen {
            Ok((before @ (Some(changed), Some(kept)), (), after, Some(later)))
                if (changed == b"old" || changed == NEW) && kept == b"kept" && after == before && later == b"later" =>
            {
                Ok(())
            }
            _ => Err(format!("{seen:?}")),
        }
    }

    /// Cuts the change at every point, and returns how many there are. A cut that leaves the first unit half erased
    /// is judged by `half_erased`, and every other by `check`.
    fn cut_everywhere(&self, mut half_erased: impl FnMut(&Store<UNIT>) -> Result<(), String>) -> usize {
        let first_item = self.0.contents()[..16].to_vec();
        let points = for_each_power_cut(
            self.0,
            |chip| Store::<UNIT>(chip).change(),
            |chip| {
                let unit = &chip.contents()[..UNIT];
                let whole = unit.starts_with(&first_item) || unit.iter().all(|&byte| byte == 0xFF);
                if whole { Store::<UNIT>(chip).check() } else { half_erased(&Store(chip)) }
            },
        );
        points.unwrap_or_else(|broken| panic!("{broken}"))
    }
}

#[test]
fn survives_a_cut_at_every_point_of_a_write() {
    for part in ["LH28F320S5", "LH28F016SC", "LRS1329A"] {
        let chip = Chip::new(part);
        let store = Store::<65536>(&chip);
        store.fill();
        let points = store.cut_everywhere(|_| Err("a write erased something".into()));
        println!("{part}: {points} cut points");
        assert!(points > 50);
    }
}

#[test]
fn survives_a_cut_at_every_point_of_an_erase_once_cut_erases_are_redone() {
    for part in ["LH28F320S5", "28F160S3", "28F320S3"] {
        let chip = Chip::new(part);
        let store = Store::<65536>(&chip);
        store.fill_to_the_brim();
        let mut redone = 0;
        let points = for_each_power_cut(
            &chip,
            |chip| Store::<65536>(chip).change(),
            |chip| {
                redone += Flash::probe(chip.bus()).unwrap().redo_cut_erases(0, 2 * 65536).unwrap();
                Store::<65536>(chip).check()
            },
        );
        println!("{part}: {} cut points, {redone} in the erase", points.unwrap_or_else(|broken| panic!("{broken}")));
        assert!(redone >= 5);
    }
}

#[test]
fn a_part_with_no_erase_status_bit_cannot_redo_cut_erases() {
    for part in ["LH28F016SC", "LH28F400SU", "LRS1329A"] {
        let chip = Chip::new(part);
        assert_eq!(Flash::probe(chip.bus()).unwrap().redo_cut_erases(0, 65536), Err(Error::Unsupported));
    }
}

/// `sequential-storage` 8.0.2 knows a half-erased unit by a blank first byte and a written last one, as if an erase
/// went from byte to byte. Here each half-erased unit is given those two bytes.
#[test]
fn survives_a_cut_at_every_point_of_an_erase_that_tears_as_it_expects() {
    const UNIT: usize = 16384;
    let chip = Chip::new("LH28F400SU");
    let store = Store::<UNIT>(&chip);
    store.fill_to_the_brim();
    let mut torn = 0;
    let points = store.cut_everywhere(|store| {
        torn += 1;
        store.0.load(0, &[0xFF]);
        store.0.load(UNIT as u32 - 1, &[0x00]);
        store.check()
    });
    println!("LH28F400SU: {points} cut points, {torn} in the erase");
    assert!(torn >= 5);
}

/// The simulated chip zeroes a block before it raises its bits, and `embedded-storage` promises nothing once an erase
/// is cut. The map can take such a unit for a sound one, and then loses the good copy in the other.
#[test]
fn loses_items_to_a_cut_erase_that_is_not_redone() {
    let chip = Chip::new("28F160S3");
    let store = Store::<65536>(&chip);
    store.fill_to_the_brim();
    let (mut torn, mut lost) = (0, 0);
    let points = store.cut_everywhere(|store| {
        torn += 1;
        lost += usize::from(store.check().is_err());
        Ok(())
    });
    println!("28F160S3: {points} cut points, {torn} in the erase, {lost} of those with a loss");
    assert!(lost > 0);
}
