"""An OFDM receiver: what headroom and oversampling are worth.

The signal is the in-phase part of a 16-QAM waveform on 832 of 1024 subcarriers, into 12 bits.

Look at the MER column as the back-off grows, then at the last column on the oversampled line.

It teaches that the saving comes from headroom. At the paper's 10 dB of back-off MER saves about half a
comparison of the twelve, and each further 6 dB saves one more. Searching on the difference from the last
code costs more at the Nyquist rate, where neighbouring samples hardly resemble each other. It pays once
the signal is oversampled.
"""

import mersar

receiver = mersar.load_config(
    None,
    {
        "signal": {"kind": "ofdm", "fft_size": 1024, "subcarriers": 832, "samples": 400_000},
        "adc": {"bits": 12, "clocks_per_sample": 13},
        "search": {"start": "trained", "train_fraction": 0.5},
        "dsp.adapt": False,
    },
)

print("Back-off (dB)  Oversampling  Entropy     MER  On differences")
for backoff_db, oversampling in [(10, 1), (16, 1), (22, 1), (22, 4)]:
    signal = {
        "backoff_db": backoff_db,
        "rate": f"{20 * oversampling} MHz",
        "fft_size": 1024 * oversampling,
        "cyclic_prefix": 64 * oversampling,
    }
    plain, predicted = (
        mersar.simulate(
            mersar.load_config(receiver, {"signal": signal, "search.predict": predict}), engine="fast"
        ).summary
        for predict in ("none", "previous")
    )
    print(
        f"{backoff_db:13}{oversampling:14}{plain['entropy']:9.2f}"
        f"{plain['mean_comparisons']:8.2f}{predicted['mean_comparisons']:16.2f}"
    )
