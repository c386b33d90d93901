using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>
/// Checks the plant's own outputs against every promise, with a monitor of its own that is fed the true signals. It
/// takes nothing on trust from the controller.
/// </summary>
internal sealed class PromiseWatch
{
    private readonly FunnelMpcOptions options;
    private readonly RunTraces traces;
    private readonly double start;
    private readonly Record[] records;
    private readonly double[] references;

    /// <summary>
    /// A live boundary follows the run's clock, whereas the funnel's starts anew when the controller is switched on.
    /// </summary>
    private readonly List<(LiveSignal Live, Signal Feed)> liveBoundaries = [];

    /// <param name="binding">The promises. Each live input must have its feed.</param>
    /// <param name="design">Has each table as the controller smooths it.</param>
    /// <param name="start">When the run starts.</param>
    /// <param name="traces">Receives each point that is checked.</param>
    public PromiseWatch(ScenarioBinding binding, FunnelDesign design, double start, RunTraces traces)
    {
        this.start = start;
        this.traces = traces;
        int next = 0;
        FunnelMpcOptions smoothed = binding.Options with
        {
            Reference = [.. binding.Options.Reference.Zip(design.Reference, (given, smooth) =>
                given is LiveSignal ? given : smooth)],
        };
        options = LiveInput.Rewire(smoothed, (_, _, signal) => TruthOf(binding.Live[next++]) ?? signal);
        Monitor = new(options, start);
        references = new double[options.Reference.Count];
        records = [.. design.Promises.Select(promise => new Record(promise, binding.Outputs))];
    }

    public PromiseMonitor Monitor { get; }

    /// <summary>The references at the last check.</summary>
    public ReadOnlySpan<double> References => references;

    /// <summary>
    /// At the last check, the funnel that was used most. Without a funnel, the error is 0 and the boundary infinite.
    /// </summary>
    public PromiseReading Funnel { get; private set; }

    /// <summary>The first time at which a promise's variable was not a number.</summary>
    public double? UncheckedAt { get; private set; }

    /// <summary>Whether the controller has been on at any check. Only then is a promise in force.</summary>
    public bool WasEverOn { get; private set; }

    public bool IsAnyBroken { get; private set; }

    public void Check(double time, ReadOnlySpan<double> outputs)
    {
        foreach ((LiveSignal live, Signal feed) in liveBoundaries)
        {
            live.Set(time, [feed.ValueAt(time - start)]);
        }

        Monitor.Check(time, outputs);
        WasEverOn |= Monitor.IsOn;
        Funnel = new(-1, false, 0, double.PositiveInfinity);
        for (int i = 0; i < records.Length; i++)
        {
            PromiseReading reading = Monitor.Readings[i];
            records[i].Add(time, outputs, Monitor, i);
            IsAnyBroken |= reading.IsBroken;
            UncheckedAt ??= double.IsNaN(reading.Share) ? time : null;
            Funnel = records[i].Promise.Rank == PromiseRank.Funnel && !(reading.Share <= Funnel.Share)
                ? reading
                : Funnel;
        }

        for (int i = 0; i < references.Length; i++)
        {
            references[i] = options.Reference[i].ValueAt(time);
            traces.Outputs[i].Add(time, outputs[i]);
            traces.References[i].Add(time, references[i]);
            traces.Errors[i].Add(time, (outputs[i] - references[i]) / (options.OutputScale?.EntryFor(i) ?? 1));
        }

        if (references.Length > 0)
        {
            traces.ErrorNorm.Add(time, Funnel.Error);
            traces.Boundary.Add(time, Funnel.Boundary);
            traces.ErrorRatio.Add(time, Funnel.Share);
        }
    }

    public PromiseResult[] Results(ObstacleWatch obstacles) =>
        [.. records.Select((record, i) => new PromiseResult(record.Promise, record.Traces)
    {
        MaxShare = record.MaxShare,
        BrokenAt = record.BrokenAt,
        Breach = record.Breach,
        IsSettling = record.IsSettling,

        // No actuator could have helped a variable that was outside at once.
        Obstacles = record.Breach is Breach.AtStart or Breach.Jump ? [] : obstacles.Of(i),
    })];

    private Signal? TruthOf(LiveInput input)
    {
        if (input.Kind != LiveKind.Boundary)
        {
            return input.Feed;
        }

        liveBoundaries.Add((new LiveSignal(), input.Feed!));
        return liveBoundaries[^1].Live;
    }

    /// <summary>One promise's past.</summary>
    private sealed class Record(Promise promise, IReadOnlyList<FmuVariable> variables)
    {
        /// <summary>A band that leaves a variable at once, from no more than this share, has jumped.</summary>
        private const double WellInside = 0.8;

        private readonly double[] lastValues = new double[promise.Outputs.Count];
        private double lastShare;
        private bool wasOn;
        private int openSides;

        public Promise Promise => promise;

        public PromiseTraces Traces { get; } =
            new([.. promise.Outputs.Select(output => new BandTraces(variables[output]))]);

        public double MaxShare { get; private set; }

        public double? BrokenAt { get; private set; }

        public Breach Breach { get; private set; }

        public bool IsSettling => promise.Rank == PromiseRank.Funnel && openSides > 0;

        public void Add(double time, ReadOnlySpan<double> outputs, PromiseMonitor monitor, int index)
        {
            int wereOpen = openSides;
            bool isLeftBehind = false;
            openSides = 0;
            for (int i = 0; i < Traces.Bands.Count; i++)
            {
                (double lower, double upper) = monitor.Sides(index, i);
                Traces.Bands[i].Add(time, outputs[promise.Outputs[i]], lower, upper);
                openSides += double.IsInfinity(lower) != double.IsInfinity(upper) ? 1 : 0;
                isLeftBehind |= lastValues[i] < lower || lastValues[i] > upper;
                lastValues[i] = outputs[promise.Outputs[i]];
            }

            PromiseReading reading = monitor.Readings[index];
            Traces.Share.Add(time, reading.Share);
            MaxShare = reading.Share > MaxShare ? reading.Share : MaxShare;
            if (reading.IsBroken && BrokenAt is null)
            {
                BrokenAt = time;
                Breach = !wasOn ? Breach.AtStart
                    : openSides < wereOpen ? Breach.SettledLate
                    : isLeftBehind && lastShare < WellInside ? Breach.Jump
                    : Breach.Drift;
            }

            lastShare = reading.Share;
            wasOn = monitor.IsOn;
        }
    }
}
