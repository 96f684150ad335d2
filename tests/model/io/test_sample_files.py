import gzip
import io
import json
import tracemalloc

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from ipdec.model.errors import IpdecError
from ipdec.model.io import number_text
from ipdec.model.io.bit_files import open_messages
from ipdec.model.io.sample_files import Layout, load_samples, open_capture
from ipdec.model.io.tap_files import load_taps

N = 20
X = np.random.default_rng(0).integers(-40, 40, (3, N)) / 16
FLAT = X.ravel()
TIME = np.arange(FLAT.size) * 1e-9 - 2e-8
BITS = (X[:, :16] > 0).astype(np.uint8)


def table(*columns, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def written(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def hdf5(array):
    with h5py.File(buffer := io.BytesIO(), "w") as root:
        root.create_dataset("capture/volts", data=array, compression="gzip")
    return buffer.getvalue()


COLUMN = table(FLAT)
SETTINGS = ["Record Length,60,", "Sample Interval,1e-9,", "Source,CH1,", *[",,"] * 57]
FORMS = {
    "column.txt": COLUMN,
    "rows.txt": table(*X.T, separator="  "),
    "rows.csv": table(*X.T),
    "line.csv": ",".join(map(str, FLAT)),
    "columns.csv": table(*X),
    "titled.csv": "Run 7, 2024-05-01\n\nvolts\n" + COLUMN.replace("\n", "\r\n\r\n") + "End of data",
    "bom.csv": ("Spannung in µV\n" + COLUMN).encode("utf-8-sig"),
    "utf16.txt": ("time\tvolts\n" + table(TIME, FLAT, separator="\t")).encode("utf-16"),
    "codepage.csv": ("µV\n" + COLUMN).encode("cp1252"),
    "commas.csv": COLUMN.replace(".", ","),
    "commas quoted.csv": table([f'"{x}"'.replace(".", ",") for x in FLAT]),
    "commas and spaces.txt": table(*X.T, separator=" ").replace(".", ","),
    "semicolons.csv": "sep=;\nZeit;Wert\n" + table(TIME, FLAT, separator=";").replace(".", ","),
    "semicolon rows.csv": table(*X.T, separator=";").replace(".", ","),
    "scope.csv": "Model,DSO\nPoints,60\nInterval,1e-9\n\nTIME,CH1,\n"
    + table(TIME, FLAT, [""] * 60),
    "scope with settings beside.csv": table(SETTINGS, TIME, FLAT),
    "time last.csv": "volts,time\n" + table(FLAT, TIME),
    "time stamps.csv": table([f"12:00:{i:02}" for i in range(60)], FLAT),
    "series.csv": ",0\n" + table(range(60), FLAT),
    "data frame.csv": "," + table(*np.arange(N)[:, None]) + table(range(3), *X.T),
    "minus signs.txt": COLUMN.replace("-", "\N{MINUS SIGN}"),
    "fortran.txt": table([f"{x:.6E}".replace("E", "D") for x in FLAT]),
    "json.txt": json.dumps(X.tolist()),
    "octave.mat": f"# name: r\n# type: matrix\n# rows: 3\n# columns: {N}\n"
    + table(*X.T, separator=" "),
    "text.gz": gzip.compress(COLUMN.encode()),
    "frames.npy": written(np.save, X),
    "flat.npy": written(np.save, FLAT.astype(">f4")),
    "column-major.npy": written(np.save, np.asfortranarray(X)),
    "transposed.npy": written(np.save, X.T.copy()),
    "with time.npy": written(np.save, [TIME, FLAT]),
    "npy.gz": gzip.compress(written(np.save, X)),
    "frames.npz": written(np.savez_compressed, samples=X, sent=BITS),
    "frames.mat": written(savemat, {"capture": X, "fs": 1e9}),
    "compressed.mat": written(savemat, {"t": TIME, "v": FLAT}, do_compression=True),
    "structure.mat": written(savemat, {"scope": {"v": X.T, "unit": "V"}}),
    "old.mat": written(savemat, {"v": X}, format="4"),
    "frames.h5": hdf5(X),
    "raw.f32": FLAT.astype("<f4").tobytes(),
    "raw.f32.gz": gzip.compress(FLAT.astype("<f4").tobytes()),
    "float32.bin": FLAT.astype("<f4").tobytes(),
    "float64.bin": FLAT.astype("<f8").tobytes(),
}


@pytest.fixture
def file(tmp_path):
    def write(content, name="data.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_samples(file, name):
    assert load_samples(file(FORMS[name], name), N).tolist() == X.tolist()
    with open_capture(file(FORMS[name], name), N, Layout()) as frames:
        assert [block[0].tolist() for _, block in frames.blocks(N)] == X.tolist()


def test_integer_samples(file, caplog):
    counts = (X * 160).astype("<i2")
    counts[0, 0] = -257  # the bytes of a UTF-16 mark
    assert (load_samples(file(counts.tobytes(), "a.i16"), N) == counts).all()
    assert (load_samples(file(counts.tobytes(), "a.f32"), N, raw="int16") == counts).all()
    assert (load_samples(file(table(range(60), counts.ravel())), N) == counts).all()
    assert not caplog.text
    assert (load_samples(file(counts.tobytes(), "a.bin"), N) == counts).all()
    assert "int16" in caplog.text


def test_a_column_can_be_chosen(file):
    path = file("Time,CH1,CH2\n" + table(TIME, -FLAT, FLAT))
    with pytest.raises(IpdecError, match=r"'CH1', 'CH2'.*--column"):
        load_samples(path, N)
    for column in ("ch2", "3"):
        assert (load_samples(path, N, column=column) == X).all()
    wrapped = "".join(" ".join(map(str, FLAT[i : i + 8])) + "\n" for i in range(0, 60, 8))
    assert (load_samples(file(wrapped), N, column="all") == X).all()


@pytest.mark.parametrize(("separator", "point"), [(",", "."), (" ", "."), (";", ","), (", ", ".")])
def test_a_line_longer_than_the_buffer(file, monkeypatch, separator, point):
    monkeypatch.setattr(number_text, "_PIECE", 64)
    line = separator.join(str(x).replace(".", point) for x in FLAT)
    assert (load_samples(file(line), N) == X).all()


def replaced(index, text):
    return [text if i == index else x for i, x in enumerate(FLAT)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no numbers"),
        (table(FLAT[:-3]), "57 samples .* 2 frames and 17 left over"),
        (table(replaced(6, "nan")), "line 7: holds a NaN"),
        (table(replaced(0, "#DIV/0!")), "line 1: '#DIV/0!'"),
        (table(replaced(6, "overload")), "line 7: 'overload'"),
        (table(replaced(6, "3 mV")), "line 7"),
        ("500 mV\n1 V\n" * 10, "mixes the units"),
        (table(replaced(6, "1e999")), "line 7: '1e999'"),
        (table(replaced(6, "(0.5)")), r"line 7: '\(0.5\)'"),
        (table(TIME, replaced(5, "")), "line 6: a field is empty"),
        (table(*X.T)[:-30], "line 3: has"),
        ("time\n" + table(TIME), "axis 'time'"),
        ("t;v\n" + table(range(60), ["1,280", "-12"] * 30, separator=";"), "thousands"),
        (written(np.save, np.where(X[1, 4] == X, np.nan, X)), r"frame \d.* is NaN"),
        (written(np.save, X[:, 1:]), "19 columns of numbers, and a frame has 20"),
        (written(np.save, X * (1 + 1j)), "complex IQ .* --part"),
        (written(np.save, X.astype(object)), "pickle"),
        (written(np.save, X)[:-8], "cut short"),
        (written(np.save, np.zeros((2, 3, N))), "vector or a matrix"),
        (written(savemat, {"a": X, "b": X}), ":NAME"),
        (FORMS["raw.f32"][:-1], "no whole number of float32"),
    ],
    ids=lambda value: value if len(value) < 48 and isinstance(value, str) else "",
)
def test_bad_samples_are_refused(file, content, cause):
    with pytest.raises(IpdecError, match=f"data.txt: .*{cause}"):
        load_samples(file(content), N)


def test_damage_gives_a_message_and_never_a_traceback(file):
    rng = np.random.default_rng(0)
    refused = 0
    for name, content in FORMS.items():
        data = bytearray(content.encode() if isinstance(content, str) else content)
        for _ in range(0 if name.endswith(".h5") else 8):
            data[rng.integers(len(data))] = rng.choice(list(b'09,;" -\n\x00\xff'))
            try:
                load_samples(file(data[: rng.integers(2 * len(data))], name), N)
            except IpdecError:
                refused += 1
    assert refused > 3 * len(FORMS)


@pytest.mark.parametrize(
    "save",
    [
        np.save,
        lambda buffer, x: np.save(buffer, np.asfortranarray(x)),
        lambda buffer, x: savemat(buffer, {"r": x}, do_compression=True),
        lambda buffer, x: buffer.write(x.astype("<f4").tobytes()),
    ],
)
def test_large_captures_stream(file, save):
    capture = np.tile(FLAT, (50_000, 1))
    path = file(written(save, capture), "capture.f32")
    tracemalloc.start()
    try:
        with open_capture(path, 60, Layout()) as frames:
            assert sum(np.count_nonzero(b == FLAT) for _, b in frames.blocks()) == capture.size
        assert tracemalloc.get_traced_memory()[1] < capture.nbytes / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "content",
    [
        "1\n0.25\n-0.5\n",
        "1,0.25,-0.5",
        "1;0,25;-0,5",
        "1\n0,25\n-0,5",
        "1 0,25 -0,5",
        "h = [1 0.25 -0.5];",
        "taps = (1, 0.25, -0.5)",
        "taps,1,0.25,-0.5",
        "# measured\nlag,tap\n0,1\n1,0.25\n2,-0.5\n".encode("utf-16"),
        written(np.save, [1, 0.25, -0.5]),
        written(savemat, {"h": [1, 0.25, -0.5], "f": [1, 2]}),
    ],
    ids=range(11),
)
def test_taps(file, content):
    assert load_taps(file(content)) == (1, 0.25, -0.5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,x,-0.5", "line 1: 'x'"),
        ("1,,-0.5", "line 1: a field is empty"),
        ("n/a\n1\n-1", "line 1: 'n/a'"),
        ("0,5\n1,5\n", "decimal comma or two numbers"),
        ("3 1\n-1 4\n", "one row or one column"),
        ("1\n" * 5000, "5,000 taps"),
    ],
    ids=range(6),
)
def test_bad_taps_are_refused(file, content, cause):
    with pytest.raises(IpdecError, match=cause):
        load_taps(file(content))


@pytest.mark.parametrize(
    "content",
    [
        table(*BITS.T, separator=""),
        "message 1\n" + table(*BITS.T, separator=" "),
        table(BITS.ravel()).encode("utf-16"),
        "index,bit\n" + table(range(48), BITS.ravel()),
        written(np.savetxt, BITS),
        written(np.save, BITS == 1),
        written(savemat, {"u": BITS.T}),
        np.packbits(BITS).tobytes(),
    ],
    ids=range(8),
)
def test_messages(file, content):
    with open_messages(file(content), 16) as frames:
        assert frames.read(0, frames.count).tolist() == BITS.tolist()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0101", "--pad"),
        ("hello", "--bytes"),
        ("0 1 2 1" + " 0" * 12, "bit 2 .* is 2"),
        ("NaN" + table(*BITS.T)[1:], "line 1: holds a NaN"),
        (bytes(48), "one bit or eight"),
    ],
    ids=range(5),
)
def test_bad_messages_are_refused(file, content, cause):
    with pytest.raises(IpdecError, match=cause), open_messages(file(content), 16):
        pass
