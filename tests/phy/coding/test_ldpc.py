import csv

import numpy as np
import pytest

from phy.coding.decoder import MAX_ITERATIONS, decode, decode_plain
from phy.coding.encoder import encode, encode_plain
from phy.coding.graph import LIFTING_SETS, LdpcCode
from phy.data import read_table


def through_noise(code, blocks, eb_n0_db):
    """Messages, the bits sent, and their LLRs after BPSK in white noise."""
    generator = np.random.default_rng(code.k)
    messages = generator.integers(0, 2, (blocks, code.k), dtype=np.uint8)
    sent = encode(code, messages)
    variance = code.n / code.k / 2 * 10 ** (-eb_n0_db / 10)
    received = generator.normal(1 - 2.0 * sent, np.sqrt(variance))
    return messages, sent, (2 / variance * received).astype(np.float32)


def belief_propagation(code, llr):
    """The exact sum-product rule, in floating point, on the same schedule."""
    posterior = np.zeros((code.columns * code.lifting, len(llr)), np.float32)
    posterior[code.fillers] = 100
    np.add.at(posterior, code.sent, llr.T)
    check_messages = [0] * len(code.checks)
    for _ in range(MAX_ITERATIONS):
        for row, positions in enumerate(code.checks):
            to_check = posterior[positions] - check_messages[row]
            soft = np.tanh(to_check / 2)
            soft[soft == 0] = 1e-6
            check_messages[row] = 2 * np.arctanh(0.9999999 * soft.prod(axis=0) / soft)
            posterior[positions] = to_check + check_messages[row]
    return posterior[: code.k].T < 0


def test_codewords_equal_sionnas(test_data):
    with (test_data / "reference" / "ldpc_vectors.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 6
    for row in rows:
        code = LdpcCode(int(row["base_graph"]), int(row["k"]), int(row["n"]))
        assert code.lifting == int(row["lifting_size"])
        sent = encode(code, np.array([list(row["message"])], np.uint8))
        assert "".join(map(str, sent[0])) == row["codeword"]


def test_there_are_51_lifting_sizes():
    assert len(LIFTING_SETS) == 51
    assert [LIFTING_SETS[size] for size in (256, 384, 320, 224, 288, 352, 208, 240)] == [*range(8)]


@pytest.mark.parametrize(("base_graph", "rows", "edges"), [(1, 46, 316), (2, 42, 197)])
def test_every_parity_check_is_met_at_every_lifting_size(base_graph, rows, edges):
    table = [
        row for row in read_table("nr_ldpc_base_graphs") if row["base_graph"] == f"{base_graph}"
    ]
    assert len(table) == edges
    columns = 22 if base_graph == 1 else 10
    # The longest message for each size.
    longest = {LdpcCode(base_graph, k, 1).lifting: k for k in range(1, 384 * columns + 1)}
    assert longest.keys() == LIFTING_SETS.keys()
    for size, k in longest.items():
        code = LdpcCode(base_graph, k, k + (rows - 2) * size)
        messages, sent, llr = through_noise(code, 1, 12)
        assert (sent == encode_plain(code, messages)).all()
        assert (sent[0, : k - 2 * size] == messages[0, 2 * size :]).all()
        fillers = np.zeros(columns * size - k, np.uint8)
        word = np.concatenate([messages[0], fillers, sent[0, k - 2 * size :]]).reshape(-1, size)
        syndrome = np.zeros((rows, size), np.uint8)
        for edge in table:
            shift = int(edge[f"shift_set{LIFTING_SETS[size]}"])
            syndrome[int(edge["row"])] ^= np.roll(word[int(edge["column"])], -shift)
        assert not syndrome.any(), size
        assert (decode(code, llr).bits == messages).all(), size


def test_a_rate_below_the_mother_codes_repeats_the_buffer():
    code, buffer = LdpcCode(2, 100, 2000), 100 + 40 * 18
    _, sent, _ = through_noise(code, 2, 0)
    assert (sent[:, buffer:] == sent[:, :-buffer]).all()


@pytest.mark.parametrize(
    ("code", "eb_n0_db"),
    [
        (LdpcCode(2, 512, 1024), 1.2),
        (LdpcCode(2, 20, 64), 1.0),
        (LdpcCode(2, 100, 2000), 0.0),
        (LdpcCode(1, 768, 1024), 2.4),
        (LdpcCode(1, 2764, 3072), 3.8),
        (LdpcCode(1, 500, 1600), 40.0),
    ],
    ids=str,
)
def test_the_kernel_equals_the_plain_decoder_to_the_bit(code, eb_n0_db):
    llr = through_noise(code, 3, eb_n0_db)[2]
    llr[0, ::7] *= -1  # this block cannot converge
    for fast, plain in zip(decode(code, llr, soft=True), decode_plain(code, llr), strict=True):
        np.testing.assert_array_equal(fast, plain)


def test_under_one_percent_of_blocks_are_lost_at_2_db():
    code = LdpcCode(2, 512, 1024)
    messages, _, llr = through_noise(code, 3000, 2.0)
    assert (decode(code, llr).bits != messages).any(axis=1).mean() < 0.01


@pytest.mark.parametrize(
    ("k", "base_graph", "eb_n0_db"), [(204, 2, 0.2), (512, 2, 1), (921, 1, 3.9)]
)
def test_the_decoder_is_within_a_fifth_of_a_decibel_of_belief_propagation(k, base_graph, eb_n0_db):
    code = LdpcCode(base_graph, k, 1024)
    messages, _, llr = through_noise(code, 200, eb_n0_db)
    exact_losses = (belief_propagation(code, llr) != messages).any(axis=1).sum()
    llr = through_noise(code, 200, eb_n0_db + 0.2)[2]
    assert 0 < (decode(code, llr).bits != messages).any(axis=1).sum() <= exact_losses < 100
