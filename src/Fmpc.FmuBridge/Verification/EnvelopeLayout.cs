using Fmpc.Controller;
using Fmpc.FmuBridge.Simulation;

namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// Where a variable of a promise, its two sides and the promise's share lie among the signals of an envelope.
/// </summary>
/// <param name="Promise">The position among the promises.</param>
/// <param name="Variable">The position among that promise's variables.</param>
/// <param name="Value">The first of the four signals.</param>
internal sealed record EnvelopeLayout(int Promise, int Variable, int Value)
{
    /// <summary>Pictures of more would be of no use. The verdict and the tables cover all.</summary>
    private const int MostBands = 48;

    public int Lower => Value + 1;

    public int Upper => Value + 2;

    public int Share => Value + 3;

    public static IEnumerable<EnvelopeLayout> Of(IEnumerable<Promise> promises) => promises
        .SelectMany((promise, i) => promise.Outputs.Select((_, variable) => (Promise: i, Variable: variable)))
        .Take(MostBands).Select((band, place) => new EnvelopeLayout(band.Promise, band.Variable, 4 * place));

    /// <summary>The envelope of one run.</summary>
    public static Envelope Of(RunResult run, SimulationSettings span)
    {
        var envelope = new Envelope(span);
        foreach (EnvelopeLayout place in Of(run.Promises.Select(result => result.Promise)))
        {
            PromiseTraces traces = run.Promises[place.Promise].Traces;
            BandTraces band = traces.Bands[place.Variable];
            envelope.Add(place.Value, band.Value.Points);
            envelope.Add(place.Lower, band.Lower.Points);
            envelope.Add(place.Upper, band.Upper.Points);
            envelope.Add(place.Share, place.Variable == 0 ? traces.Share.Points : []);
        }

        return envelope;
    }
}
