"""The commands: each one's help and options. What they do is in `runs/`, a module for each."""

from qtool.cli import groups
from qtool.cli.command import Command
from qtool.options.compensate import CompensateOptions
from qtool.options.denoise import DenoiseOptions
from qtool.options.estimate import EstimateOptions
from qtool.options.info import InfoOptions
from qtool.options.presets import preset_titles, preset_values
from qtool.options.run import RunOptions
from qtool.options.stransform import StransformOptions
from qtool.options.synth import SynthOptions
from qtool.options.tie import TieOptions

_COMPENSATE = """Sharpen a section by undoing its attenuation.

With no options it finds the sea floor, measures Q, and widens the deep band as far as the signal
allows. Amplitudes and picks stay where they were.

\b
  qtool compensate line.sgy -o sharp.sgy --plot qc.png --report qc.html
  qtool compensate line.sgy --scan q=60,90,120 --plot scan.png
  qtool compensate north.sgy --measure-on line.sgy --save-q q.csv -o sharp.sgy
  qtool compensate --q 90 --mode phase --output-format su < line.sgy > sharp.su
"""

_ESTIMATE = """Measure Q, with error bars, and write a Q table or a Q volume.

With no options, the joint method pools the whole input into one Q function and chooses the times,
intervals and band itself. Many rows flagged unresolved mean that the intervals are too thin or
--radius too small for these data.

\b
  qtool estimate line.sgy
  qtool estimate line.sgy --times 0.5,1.2,2.0 --band 10:60 -o q.csv --report q.html
  qtool estimate line.sgy --every 0.5 --radius 100 -o q.sgy --plot q.png
  qtool estimate line.sgy --compare -o methods.csv --plot methods.png
"""

_TIE = """Tie a well to the traces at it: find the shift, the phase and the wavelet.

The table has a row for the whole log, and rows for windows within it. A row flagged poor fits no
better than a wrong well would, so its shift and phase mean nothing.

\b
  qtool tie sample_data/line.sgy --well sample_data/well.las --checkshots sample_data/checkshots.txt
  qtool tie line.sgy --well sample_data/well.las --log-start 0.3 --at cdp=41 --plot tie.png
"""

_DENOISE = """Remove random noise, so that compensation does not raise it.

Look at what was removed. If it shows reflectors, raise --filter-length, or lower --window-traces
where they curve. If the output looks wormy, raise --window-traces.

\b
  qtool denoise line.sgy -o clean.sgy --removed noise.sgy --plot denoise.png
  qtool denoise line.sgy --scan filter-length=2,4,8 --report scan.html
  qtool denoise line.sgy | qtool compensate --q 90 --gain-limit 25 > sharp.sgy
  qtool denoise line.sgy --method lowrank --band 5:80 -o clean.sgy
"""

_INFO = """Describe a SEG-Y or SU input, and point out anything suspect.

\b
  qtool info line.sgy
  qtool info line.sgy --json
  qtool info line.sgy --text --plot line.png
"""

_STRANSFORM = """Decompose traces by time and frequency, or put them back together.

Writes a gather of frequencies for each trace, a volume for each frequency if the output's name
holds {freq}, or CSV spectra at --times or along a --horizon. A whole transform is hundreds of
times the size of its input, so choose the frequencies that you need.

\b
  qtool stransform line.sgy --freqs 15,30,45 -o 'iso_{freq}.sgy' --plot blend.png
  qtool stransform line.sgy --kind sst --attribute peak-frequency -o peak.sgy
  qtool stransform line.sgy --times 0.5,1.5 --band 5:80 --df 5 -o spectra.csv
  qtool stransform line.sgy --kind cwt --voices 4 --attribute complex -o tf.sgy
  qtool stransform tf.sgy --inverse -o restored.sgy
"""

_PRESETS = "\n".join(f"  {name:15}{title}" for name, title in preset_titles().items())
_SYNTH = f"""Make a record with a known Q, from a preset or a YAML model.

Options change the preset, and --print-config writes it out as a model to edit.

\b
{_PRESETS}

\b
  qtool synth strata --q 60 --snr-db 15 -o noisy.sgy --truth q.csv --lossless ideal.sgy
  qtool synth layers --wavelet minimum-phase | qtool estimate
"""

_RUN = """Run the steps of a YAML file, in one process.

Each step reads the traces of the one before it, and compensate takes the Q of the last estimate.
The whole file is checked first. With several inputs, {name} in an output's name stands for each
input's; a bad input is reported, and the rest go on.

\b
  qtool run configs/gabor-stabilized.yaml line.sgy -o sharp.sgy --report qc.html
  qtool run configs/gabor-stabilized.yaml north.sgy south.sgy -o '{name}_sharp.sgy'
"""

COMMANDS = {
    command.name: command
    for command in (
        Command("compensate", _COMPENSATE, CompensateOptions, groups.COMPENSATE),
        Command("estimate", _ESTIMATE, EstimateOptions, groups.ESTIMATE),
        Command("tie", _TIE, TieOptions, groups.TIE),
        Command("denoise", _DENOISE, DenoiseOptions, groups.DENOISE),
        Command("info", _INFO, InfoOptions, groups.INFO),
        Command("stransform", _STRANSFORM, StransformOptions, groups.STRANSFORM),
        Command(
            "synth",
            _SYNTH,
            SynthOptions,
            groups.SYNTH,
            argument=("PRESET", "A preset's name or a YAML model. Default: plain strata."),
            preset=preset_values,
        ),
        Command(
            "run",
            _RUN,
            RunOptions,
            groups.RUN,
            argument=("JOB.yaml [INPUT]...", "The workflow, and its inputs. Default: stdin."),
        ),
    )
}
