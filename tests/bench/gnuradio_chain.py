"""fademon's two filter stages in GNU Radio. bench_chain.py runs this with the system's Python.

Arguments: a file of int16, the decimation, an .npz of the taps, and a file for the output.
Prints the processor time that the flowgraph took.
"""

import sys
import time

import numpy as np
from gnuradio import blocks, filter, gr

samples, ratio, taps, output = sys.argv[1], int(sys.argv[2]), np.load(sys.argv[3]), sys.argv[4]
graph = gr.top_block()
graph.connect(
    blocks.file_source(gr.sizeof_short, samples),
    blocks.short_to_float(),
    filter.fir_filter_fff(ratio, taps["first"].tolist()),
    filter.fir_filter_fff(1, taps["last"].tolist()),
    blocks.file_sink(gr.sizeof_float, output),
)
started_s = time.process_time()
graph.run()
print(time.process_time() - started_s)
