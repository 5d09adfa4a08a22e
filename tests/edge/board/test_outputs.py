import pytest

from fademon.simulation.process import EmulatedBoard
from fademon_edge.board.outputs import Outputs, validate_output
from fademon_edge.board.source import BoardError
from fademon_protocol.errors import InputError
from support.board import acquiring, peek


@pytest.mark.linux
def test_outputs_change_only_their_own_bit_and_leave_acquisition_alone():
    with EmulatedBoard(ramp=True) as board, acquiring(board) as rig:
        outputs = Outputs(board.root)
        for name in ("led0", "led7", "led3", "dio1_p", "dio5_n", "dio2_n"):
            outputs.set(name, True)
        outputs.set("led3", False)
        outputs.set("dio2_n", False)
        expected = {0x30: 0x81, 0x10: 0x02, 0x18: 0x02, 0x14: 0x24, 0x1C: 0x20}
        assert {offset: peek(board, offset) for offset in expected} == expected
        rig.assert_true_to_position(rig.read_more())
        assert rig.source.take_faults() == []
        board.inject("bus-error")
        with pytest.raises(BoardError, match="bus error"):
            outputs.set("led0", False)
        outputs.close()


@pytest.mark.parametrize("name", ["led8", "LED0", "dio0_p", "dio6_n", "dio1", "led1\n", ""])
def test_unknown_or_shared_outputs_are_refused(name):
    with pytest.raises(InputError, match="use led0 to led7"):
        validate_output(name)
