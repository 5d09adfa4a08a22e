import pytest

from support.history import Recorder


@pytest.fixture
def recorder_of(tmp_path):
    made = []

    def make(*arguments, **options):
        made.append(Recorder(tmp_path, *arguments, **options))
        return made[-1]

    yield make
    for recorder in made:
        recorder.store.close()
