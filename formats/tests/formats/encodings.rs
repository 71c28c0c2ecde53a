//! The same text, however it is stored.

use std::io::Write;

use pdit_formats::{ReadOptions, parse_graph, read_toml};

use crate::{assert_refused, edges_of, read, repository, with_file};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// `text` as editors, shells and archivers leave it.
pub fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    let (head, tail) = text.as_bytes().split_at(text.len() / 2);
    vec![
        marked.clone().into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "\r\r\n").into(),
        text.replace('\n', " \t\n").into(),
        format!("\n{text}\n\n").into(),
        format!("{windows}\x1a").into(),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        [gzip(head), gzip(tail)].concat(),
    ]
}

#[test]
fn names_survive_every_form() {
    let text = "from,to\nZürich,東京\n東京,Αθήνα\n";
    for bytes in saved_forms(text) {
        assert_eq!(read(&bytes, ""), read(text, ""));
    }
    let loaded = with_file(b"\xff\xfe#\0\r\0\n\0", read_toml);
    assert_eq!(loaded.unwrap(), "#\n");
}

#[test]
fn xz_bzip2_and_zstd_are_read_joined_and_refused_damaged() {
    for extension in ["xz", "bz2", "zst"] {
        let path = repository().join(format!("formats/tests/inputs/path.edges.{extension}"));
        let mut bytes = std::fs::read(path).unwrap();
        assert_eq!(edges_of(&read(&bytes, "")), "1-2 2-3");
        assert_eq!(edges_of(&read(bytes.repeat(2), "repeats=sum")), "1-2:2 2-3:2");
        let fault =
            |bytes: &[u8]| parse_graph("input", bytes, &ReadOptions::default()).unwrap_err().cause;
        assert!(fault(&bytes[..bytes.len() - 3]).contains("damaged or cut short"), "{extension}");
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        assert!(fault(&bytes).contains("damaged or cut short"), "{extension}");
    }
}

#[test]
fn a_long_gzip_file_is_read_to_its_end() {
    let comments: String =
        (0..100_000u64).map(|n| format!("% {}\n", n * 7919 % 10_000_019)).collect();
    let bytes = [gzip(b"2 1\n2\n"), gzip(comments.as_bytes()).repeat(20), gzip(b"1\n")].concat();
    assert!(20 * comments.len() > 16 << 20);
    assert_eq!(edges_of(&read(bytes, "")), "1-2");
}

#[test]
fn a_code_page_is_assumed_with_a_warning_or_given() {
    let latin = read(b"Z\xfcrich;Bern\nBern;Z\xc3\xbcrich\n", "");
    assert_eq!(edges_of(&latin), "Zürich-Bern");
    assert!(latin.warnings.iter().any(|warning| warning.contains("--encoding")));
    let cyrillic = read(b"\xce\xec\xf1\xea;Bern\n", "encoding=windows-1251");
    assert_eq!((edges_of(&cyrillic).as_str(), cyrillic.warnings.len()), ("Омск-Bern", 0));
    assert!(read(b"% Z\xfcrich\n2 1\n2\n1\n", "").warnings.is_empty());
}

#[test]
fn what_is_not_text_is_named() {
    let whole = gzip("1 2\n2 3\n".repeat(2000).as_bytes());
    for (bytes, message) in [
        (&whole[..whole.len() - 6], "damaged or cut short"),
        (&gzip(&vec![b' '; 1 << 20]).repeat(40), "expands more than 200 times"),
        (&gzip(&whole), "compressed twice"),
        (b"PK\x03\x04....", "zip archive"),
        (b"BZh91AY&SY", "bzip2"),
        (&[0; 100], "binary data"),
        (b"\xef\xbb\xbfa b\nb \xfc\n", "line 2: the text is not valid UTF-8"),
        (b"\xff\xfe1\0 \x002\0\n", "not valid UTF-16LE"),
    ] {
        let error = parse_graph("input", bytes, &ReadOptions::default()).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
    assert_refused(&[
        ("", "", "the file is empty"),
        ("1 2\n2 \0\n", "", "line 2: a zero byte"),
        ("1 2 1\n2 3 \x1b[2J\n", "", "`\\u{1b}[2J`"),
    ]);
}
