use core::pin::pin;
use core::task::{Context, Poll, Waker};

use embedded_storage::nor_flash::{NorFlash, NorFlashError, NorFlashErrorKind};
use embedded_storage_async::nor_flash::MultiwriteNorFlash;

use super::script::*;
use super::std::vec;
use super::std::vec::Vec;
use crate::Error;
use crate::Width::X16;

#[test]
fn an_erase_size_must_fall_on_block_boundaries_everywhere() {
    assert!(su(X16).with_erase_size::<16384>().is_ok());
    assert!(lrs(X16).with_erase_size::<131072>().is_ok());
    assert_eq!(lrs(X16).with_erase_size::<8192>().err(), Some(Error::NotAligned));
    assert_eq!(su(X16).with_erase_size::<49152>().err(), Some(Error::NotAligned));
    assert_eq!(su(X16).with_erase_size::<0x10_0000>().err(), Some(Error::NotAligned));
    assert_eq!(su(X16).with_erase_size::<0>().err(), Some(Error::NotAligned));
}

#[test]
fn a_range_erases_every_block_in_it() {
    let mut flash = lrs(X16);
    let starts = [0x1E_0000].into_iter().chain((0x1F_0000..0x20_0000).step_by(0x2000));
    flash.bus.expect(&starts.flat_map(erasing).collect::<Vec<_>>());
    flash.erase(0x1E_0000, 0x20_0000).unwrap();
}

#[test]
fn a_bad_range_erases_nothing() {
    let mut flash = su(X16);
    let mut kind = |from, to| flash.erase(from, to).unwrap_err().kind();
    assert_eq!(kind(0, 0x4000), NorFlashErrorKind::NotAligned);
    assert_eq!(kind(0x1_0000, 0), NorFlashErrorKind::OutOfBounds);
    assert_eq!(kind(0, 0x9_0000), NorFlashErrorKind::OutOfBounds);
}

#[test]
fn the_default_erase_size_never_erases_half_a_larger_block() {
    let mut table = s5_query();
    table[0x2D..0x31].copy_from_slice(&[31, 0, 0, 2]);
    assert_eq!(probed(X16, by_query(0x16, table)).erase(0, 0x1_0000), Err(Error::NotAligned));
}

#[test]
fn the_async_traits_make_the_same_cycles() {
    async fn round_trip<F: MultiwriteNorFlash>(flash: &mut F) -> Result<[u8; 1], F::Error> {
        let mut bytes = [0];
        flash.erase(0, 0x1_0000).await?;
        flash.write(3, &[7]).await?;
        flash.read(3, &mut bytes).await?;
        Ok(bytes)
    }

    let mut flash = sc();
    flash.bus.expect(&[erasing(0), programming(3, 7), vec![Read(3, 7)]].concat());
    let result = pin!(round_trip(&mut flash)).poll(&mut Context::from_waker(Waker::noop()));
    assert_eq!(result, Poll::Ready(Ok([7])));
}
