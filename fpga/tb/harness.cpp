// The Verilated core as a shared library: an ADC that plays a table, and a bus master.
#include <cstddef>
#include <cstdint>

#include "Vfademon_core.h"
#include "Vfademon_core___024root.h"

struct Harness {
    VerilatedContext context;
    Vfademon_core core{&context};
    const int16_t *adc_1 = nullptr, *adc_2 = nullptr;
    size_t length = 0, index = 0, hold = 1, held = 0;
    uint64_t clocks = 0;

    void tick() {
        if (length) {
            core.adc_1 = adc_1[index] & 0x3FFF;
            core.adc_2 = adc_2[index] & 0x3FFF;
            if (++held >= hold && index + 1 < length) {
                held = 0;
                index++;
            }
        }
        core.clk = 0;
        core.eval();
        core.clk = 1;
        core.eval();
        clocks++;
    }

    // Holds the strobe, as OS 2.07 does.
    uint32_t request(CData &strobe, uint32_t offset) {
        core.sys_addr = offset;
        strobe = 1;
        for (int patience = 32; patience && !core.sys_ack; patience--)
            tick();
        tick();
        strobe = 0;
        tick();
        return core.sys_rdata;
    }
};

extern "C" {
Harness *harness_new() {
    return new Harness;
}
void harness_free(Harness *harness) {
    delete harness;
}
uint64_t harness_clocks(Harness *harness) {
    return harness->clocks;
}
bool harness_pin(Harness *harness) {
    return harness->core.fade_pin & harness->core.fade_pin_drive;
}

void harness_reset(Harness *harness) {
    harness->core.rstn = 0;
    harness->tick();
    harness->core.rstn = 1;
    harness->tick();
}

// Each value lasts `hold` clocks, and the last one stays. The caller keeps the tables alive.
void harness_play(Harness *harness, const int16_t *adc_1, const int16_t *adc_2, size_t length,
                  size_t hold) {
    harness->adc_1 = adc_1;
    harness->adc_2 = adc_2;
    harness->length = length;
    harness->hold = hold;
    harness->index = harness->held = 0;
}

void harness_run(Harness *harness, uint64_t clocks) {
    while (clocks--)
        harness->tick();
}

// Stands for a time that is too long to simulate.
void harness_skip(Harness *harness, uint64_t samples) {
    harness->core.rootp->fademon_core__DOT__ring__DOT__count += samples;
}

uint32_t harness_read(Harness *harness, uint32_t offset) {
    return harness->request(harness->core.sys_ren, offset);
}

void harness_write(Harness *harness, uint32_t offset, uint32_t value) {
    harness->core.sys_wdata = value;
    harness->request(harness->core.sys_wen, offset);
}
}
