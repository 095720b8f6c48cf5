"""The smallest 64-bit DLL: no code, and one export that forwards to another library's."""

import struct

_PAGE = 0x1000


def forwarding_library(function: str, target: str) -> bytes:
    """Follows Microsoft's "PE Format". An export whose address lies in the export table is a name."""
    tables = _PAGE + 40  # of addresses, names and ordinals, after the directory
    name = tables + 10
    forward = name + len(function) + 1
    exports = struct.pack("<12x7I", name, 1, 1, 1, tables, tables + 4, tables + 8)
    exports += struct.pack("<IIH", forward, name, 0) + f"{function}\0{target}\0".encode()

    headers = b"MZ".ljust(60, b"\0") + struct.pack("<I", 64) + b"PE\0\0"
    headers += struct.pack("<HH12xHH", 0x8664, 1, 240, 0x2022)  # x64, one section, a DLL
    headers += struct.pack("<H22xQII", 0x20B, 0x1_8000_0000, _PAGE, _PAGE)  # base and alignments
    headers += struct.pack("<H6xH6xII4xHH", 6, 6, 2 * _PAGE, _PAGE, 3, 0x140)  # versions and sizes
    headers += struct.pack("<36xIII120x", 16, _PAGE, len(exports))  # only the first directory
    headers += struct.pack("<8s4I12xI", b".edata", _PAGE, _PAGE, _PAGE, _PAGE, 0x4000_0040)
    return headers.ljust(_PAGE, b"\0") + exports.ljust(_PAGE, b"\0")
