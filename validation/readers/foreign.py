"""Formats that are not read, and what to write instead."""

import re

from .reading import Reading

_AS_NPY = "numpy.save('draws.npy', {})"
_TORCH = (
    "a file from torch.save, which is a pickle. Loading one can run code, so drawcheck never "
    f"does. Write {_AS_NPY.format('x.numpy(force=True)')} instead"
)
# Protocols 4 and 5, 2 and 3, and then 0 and 1.
_PICKLE = (
    rb"\x80[\x04\x05]\x95.{4}\0{4}|\x80[\x02\x03](c[a-z_]{4}|[]}]q\0)"
    rb"|\]q\0\(G|\([ld]p0\n|cnumpy\."
)
_ADVICE = {
    rb"PK\x03\x04.{26}[^\0]{0,200}/data\.pkl|\x80\x02\x8a\x0a\x6c\xfc\x9c": _TORCH,
    _PICKLE: (
        "a Python pickle. Loading one can run code, so drawcheck never does. Write "
        f"{_AS_NPY.format('x')} instead, or a data frame's to_csv"
    ),
    rb".{4}\0{4}\{\"[^\0]*\"dtype\"": f"a safetensors file. Write {_AS_NPY.format('x')} instead",
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook. Save it as plain .xlsx or CSV",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an .ods file. Save it as .xlsx or CSV",
    rb"\xfd7zXZ\0": "compressed with xz. Unpack it, or pipe it in through xzcat",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or pipe it in through zstdcat",
    rb"BZh\d1AY": "compressed with bzip2. Unpack it, or pipe it in through bzcat",
    rb"ARROW1\0\0": "an Arrow or Feather file. Save the draws as Parquet or CSV",
    rb"\x89HDF\r\n": "an HDF5 file. Save the draws as .npy or CSV",
    rb"MATLAB \d\.\d MAT": "a MATLAB file. Save the draws with writematrix",
    rb"X\n\0\0\0|RDX[23]\n": "an R data file. Save the draws with write.csv",
}


def refuse_foreign(head: bytes, reading: Reading) -> None:
    for start, advice in _ADVICE.items():
        if re.match(start, head, re.DOTALL):
            raise reading.error(f"this is {advice}.")
