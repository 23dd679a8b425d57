//! What the bytes of a text file say.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use extendr_api::prelude::*;

use crate::convert::{bytes, size};
use crate::guard;

/// The `text` and the name of its `encoding`, or `NULL` for bytes that are not text.
#[extendr]
fn rust_decode(contents: Robj) -> Robj {
    guard(|| {
        let contents = bytes(&contents)?;
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        // It is slow, and learns nothing from lines of ASCII.
        for line in contents.split_inclusive(|&byte| byte == b'\n').filter(|x| !x.is_ascii()) {
            detector.feed(line, false);
        }
        detector.feed(b"\n", true);
        // A Western domain makes Windows-1252 the expected code page. A byte-order mark overrules it.
        let (text, encoding, malformed) =
            detector.guess(Some(b"fr"), Utf8Detection::Allow).decode(contents);
        Ok(if malformed || text.contains('\0') {
            Robj::from(())
        } else {
            list!(text = text.as_ref(), encoding = encoding.name()).into()
        })
    })
}

/// The row, column and value on a line of a Matrix Market file.
fn entry(line: &[u8]) -> Option<(i32, i32, f64)> {
    let mut fields = std::str::from_utf8(line).ok()?.split_ascii_whitespace();
    let mut number = || match fields.next()? {
        "NA" => Some(f64::na()),
        field => field.parse::<f64>().ok(),
    };
    // R writes 100000 as 1e+05.
    let position = |x: f64| (f64::from(x as i32) == x && x >= 0.0).then_some(x as i32);
    let entry = (position(number()?)?, position(number()?)?, number()?);
    fields.next().is_none().then_some(entry)
}

/// The entries `i`, `j` and `x` of a Matrix Market file, after `skip` lines. `NULL` if a line that is
/// not blank holds something else.
#[extendr]
fn rust_mtx_entries(contents: Robj, skip: Robj) -> Robj {
    guard(|| {
        let lines = bytes(&contents)?.split(|&byte| byte == b'\n').skip(size(&skip)?);
        let entries: Option<(Vec<_>, Vec<_>, Vec<_>)> =
            lines.filter(|line| !line.trim_ascii().is_empty()).map(entry).collect();
        Ok(entries.map_or(Robj::from(()), |(i, j, x)| list!(i = i, j = j, x = x).into()))
    })
}

extendr_module! {
    mod text;
    fn rust_decode;
    fn rust_mtx_entries;
}
