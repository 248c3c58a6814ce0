import numpy as np
import pytest
from hypothesis import given

from neuralldpc.channels import make_channel
from neuralldpc.codes import Code, load_code
from neuralldpc.evaluation.sampling.frame_source import FrameSource
from neuralldpc.kernels.simulation.codewords import Encoding, random_codewords
from neuralldpc.kernels.simulation.noise import MESSAGE
from tests.codes.reference import matrices, satisfies_checks


def philox(counter, key):
    (a, b, c, d), (first, second) = counter, (key % 2**32, key >> 32)
    for _ in range(10):
        left, right = 0xD2511F53 * a, 0xCD9E8D57 * c
        a, b, c, d = right >> 32 ^ b ^ first, right % 2**32, left >> 32 ^ d ^ second, left % 2**32
        first, second = (first + 0x9E3779B9) % 2**32, (second + 0xBB67AE85) % 2**32
    return a | b << 32, c | d << 32


@pytest.mark.parametrize("bits, words", [(1, 1), (8, 4), (21, 7)])
def test_message_bits_are_blocks_of_philox(bits, words):
    numbers, key = np.arange(words) * (2**33 + 5), 2**40 + 77
    expected = [
        [philox((bit // 2, number % 2**32, number >> 32, MESSAGE), key)[bit % 2] for bit in range(bits)]
        for number in numbers.tolist()
    ]
    assert random_codewords(Encoding.uncoded(bits), numbers, key).tolist() == expected


def test_message_bits_are_fair_and_do_not_repeat():
    words = random_codewords(Encoding.uncoded(48), np.arange(200), 5)
    assert len(np.unique(words.view(np.uint32))) == 2 * words.size
    ones = np.unpackbits(words.view(np.uint8)).reshape(-1, 128).mean(0)
    assert np.abs(ones - 0.5).max() < 4.5 * 0.5 / np.sqrt(words.size / 2)


def assert_encodes_those_messages(code):
    source, words = FrameSource(code, make_channel("awgn"), 0, "score"), np.array([9, 0, 2**40, 3, 4, 1])
    sliced = source.sliced_codewords(1.0, words)
    messages = random_codewords(Encoding.uncoded(code.k), words, source.key(1.0))
    np.testing.assert_array_equal(sliced[:, code.message_positions], messages)
    assert satisfies_checks(code, np.unpackbits(np.ascontiguousarray(sliced.T).view(np.uint8), axis=1).T)


@given(matrices())
def test_codewords_of_any_matrix(H):
    assert_encodes_those_messages(Code(H))


@pytest.mark.parametrize("name", ["wimax-576-288", "nr-512-256", "array-49-24"])
def test_codewords_with_a_gap_that_is_solved_by_xors(name):
    assert load_code(name)._encoder.gap and load_code(name)._encoder.as_one_program
    assert_encodes_those_messages(load_code(name))


def test_codewords_with_a_gap_that_is_solved_by_a_product():
    rows = np.random.default_rng(0).random((2000, 1000)).argsort()[:, :5]
    H = np.zeros((1000, 2000), np.uint8)
    H[rows, np.arange(2000)[:, None]] = 1
    code = Code(np.vstack([H, np.random.default_rng(1).random((400, 2000)) < 0.005]))
    assert code._encoder.as_one_program is None
    assert_encodes_those_messages(code)
