using Fmpc.Controller;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// One controller's live signals, set together from one vector that holds them in the order of
/// <see cref="ScenarioBinding.Live"/>. Setting them allocates nothing.
/// </summary>
internal sealed class LiveSignals
{
    private readonly List<(LiveSignal Signal, int Width)> signals = [];

    /// <summary>For each signal, the last time at which its values were finite, and then those values.</summary>
    private readonly double[] last;

    /// <param name="binding">Says what is live.</param>
    /// <param name="options">The binding's options, or others with the same live places.</param>
    /// <param name="degree">The number of derivatives that come with a reference.</param>
    public LiveSignals(ScenarioBinding binding, FunnelMpcOptions options, int degree)
    {
        Options = LiveInput.Rewire(options, (_, _, _) =>
        {
            signals.Add((new LiveSignal(), binding.Live[signals.Count].Width(degree)));
            return signals[^1].Signal;
        });
        last = new double[signals.Sum(live => 1 + live.Width)];
    }

    /// <summary>The options, with signals of their own in the live places.</summary>
    public FunnelMpcOptions Options { get; }

    /// <summary>All that <see cref="Restore"/> needs.</summary>
    public ReadOnlySpan<double> State => last;

    /// <summary>A signal with a value that is not finite goes on as it was.</summary>
    public void Set(double time, ReadOnlySpan<double> values)
    {
        Span<double> record = last;
        foreach ((LiveSignal signal, int width) in signals)
        {
            if (FmuModel.AreFinite(values[..width]))
            {
                record[0] = time;
                values[..width].CopyTo(record[1..]);
                signal.Set(time, values[..width]);
            }

            values = values[width..];
            record = record[(1 + width)..];
        }
    }

    public void Restore(ReadOnlySpan<double> state)
    {
        state.CopyTo(last);
        foreach ((LiveSignal signal, int width) in signals)
        {
            signal.Set(state[0], state.Slice(1, width));
            state = state[(1 + width)..];
        }
    }
}
