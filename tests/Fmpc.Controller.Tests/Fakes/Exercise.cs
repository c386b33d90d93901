namespace Fmpc.Controller.Tests;

/// <summary>
/// A closed loop through the public API alone, for any task: with live references, disturbances, dead time and noise.
/// The input acts one shift after its measurements, and a monitor of its own judges the plant between samples.
/// </summary>
/// <param name="Plant">Makes the plant.</param>
/// <param name="Options">The task, with references as the plant is judged.</param>
internal sealed record Exercise(Func<IOdeModel> Plant, FunnelMpcOptions Options)
{
    /// <summary>The model, if it is not the plant.</summary>
    public Func<IPredictionModel> Model { get; init; } = Plant;

    /// <summary>Whether the controller learns of the references only as they arrive.</summary>
    public bool IsLive { get; init; }

    /// <summary>The plant's undriven inputs. A disturbance whose measurement is a live signal is fed from them.</summary>
    public Signal[] Loads { get; init; } = [];

    /// <summary>The plant's own.</summary>
    public double[] DeadTime { get; init; } = Options.DeadTime?.ToArray();

    /// <summary>Changes the measurements at a time.</summary>
    public Action<double, double[]> Sensor { get; init; }

    /// <summary>An operator's input at a time, or null while the controller has the plant.</summary>
    public Func<double, double[]> Manual { get; init; }

    /// <summary>From this time on, another controller goes on from the first one's saved state.</summary>
    public double? HandOver { get; init; }

    public Outcome Run()
    {
        IOdeModel plant = Plant();
        int m = plant.InputCount - Loads.Length;
        LiveSignal[] live = [.. Options.Reference.Select(_ => new LiveSignal())],
            applied = [.. Enumerable.Range(0, m).Select(_ => new LiveSignal())];
        var enable = new LiveSignal();
        FunnelMpcOptions judged = Manual is null ? Options : Options with { Enable = enable, AppliedInput = applied };
        var monitor = new PromiseMonitor(judged, 0);
        var simulation = new ModelSimulation(plant, 0);
        var noise = new MathNet.Numerics.Distributions.Normal(new Random(1));
        List<double[]> sent = [];
        double[] start = [.. Enumerable.Range(0, m).Select(i => Options.InputStart?[i] ?? 0)];
        double[] Acting(double time) => [.. start.Select((before, i) =>
            Math.Floor((time - (DeadTime?[i] ?? 0)) / Options.Shift) is >= 0 and var k ? sent[(int)k][i] : before),
                .. Loads.Select(load => load.ValueAt(time))];
        double[] acting = Acting(-1e-9), outputs = new double[plant.OutputCount];
        double[] Measure(double time)
        {
            double[] measured = new double[plant.MeasurementCount], derivatives = new double[4];
            plant.Measure(time, simulation.State, acting, measured);
            for (int i = 0; i < measured.Length; i++)
            {
                measured[i] += (Options.MeasurementNoise is [double all] ? all : Options.MeasurementNoise?[i] ?? 0)
                    * noise.Sample();
            }

            Sensor?.Invoke(time, measured);
            foreach (var (reference, feed) in live.Zip(Options.Reference))
            {
                feed.Evaluate(time, derivatives);
                reference.Set(time, derivatives);
            }

            foreach (var (disturbance, load) in (Options.Disturbances ?? []).Zip(Loads))
            {
                (disturbance.Measured as LiveSignal)?.Set(time, [load.ValueAt(time)]);
            }

            enable.Set(time, [Manual?.Invoke(time) is null ? 1 : 0]);
            foreach (var (signal, value) in applied.Zip(sent.LastOrDefault() ?? start))
            {
                signal.Set(time, [value]);
            }

            return measured;
        }

        double[] first = Measure(0);
        FunnelMpc Build() => new(Model(), IsLive ? judged with { Reference = live } : judged, 0, first);
        FunnelMpc controller = Build(), heir = HandOver is null ? null : Build();
        var outcome = new Outcome(heir ?? controller, monitor.Promises.Count);
        for (int k = 0; k < Math.Round(Options.Duration.Value / Options.Shift); k++)
        {
            double time = k * Options.Shift;
            if (time >= HandOver && controller != heir)
            {
                heir.RestoreState(controller.SaveState());
                controller = heir;
            }

            double[] measured = Measure(time);
            sent.Add(Manual?.Invoke(time) ?? controller.Input.ToArray());
            plant.Evaluate(time, simulation.State, acting, default, outputs);
            monitor.Check(time, outputs);
            outcome.Rows.Add(new(time, [.. outputs], sent[^1], controller.Status,
                controller.Iterations)
            { Learned = [.. controller.Learned] });
            long clock = System.Diagnostics.Stopwatch.GetTimestamp(), bytes = GC.GetAllocatedBytesForCurrentThread();
            controller.Step(time, measured, time + Options.Shift, Options.Shift);
            outcome.Allocated += GC.GetAllocatedBytesForCurrentThread() - bytes;
            outcome.Microseconds.Add(System.Diagnostics.Stopwatch.GetElapsedTime(clock).TotalMicroseconds);
            for (int i = 1; i <= 8; i++)
            {
                acting = Acting(time + (Options.Shift * (i - 0.5) / 8));
                Assert.IsTrue(simulation.Advance(time + (Options.Shift * i / 8), acting),
                    $"The plant failed at t = {time}.");
                plant.Evaluate(simulation.Time, simulation.State, acting, default, outputs);
                monitor.Check(simulation.Time, outputs);
                outcome.Note(simulation.Time, monitor.Readings);
            }
        }

        return outcome;
    }
}

/// <summary>The plant's outputs at a sample, and the input from then on.</summary>
internal sealed record Row(double Time, double[] Outputs, double[] Input, SolveStatus Status, int Iterations)
{
    public double[] Learned { get; init; }
}

internal sealed class Outcome(FunnelMpc controller, int promises)
{
    public FunnelMpc Controller => controller;

    public List<Row> Rows { get; } = [];

    public List<double> Microseconds { get; } = [];

    /// <summary>The bytes that the controller's steps took.</summary>
    public long Allocated { get; set; }

    /// <summary>The largest share used of each promise.</summary>
    public double[] Shares { get; } = new double[promises];

    /// <summary>The times at which each promise was broken.</summary>
    public List<double>[] Broken { get; } = [.. Enumerable.Range(0, promises).Select(_ => new List<double>())];

    public double Peak => Rows.Max(row => row.Input.Max(Math.Abs));

    public int Failures => Rows.Count(row => row.Status.IsFailure());

    public bool Holds => Broken.All(times => times.Count == 0) && Failures == 0;

    public void Note(double time, ReadOnlySpan<PromiseReading> readings)
    {
        for (int i = 0; i < readings.Length; i++)
        {
            Shares[i] = Math.Max(Shares[i], readings[i].Share);
            Broken[i].AddRange(readings[i].IsBroken ? [time] : []);
        }
    }

    public Outcome AssertHolds(string what = "")
    {
        Assert.IsTrue(Holds, $"{what} {this}");
        return this;
    }

    public override string ToString() =>
        $"shares {string.Join(" ", Shares.Zip(Broken, (share, times) => $"{share:F3}" + (times.Count > 0 ? $" (broken {times[0]:G4} to {times[^1]:G4})" : "")))}, "
        + $"peak {Peak:G4}, failed {Failures} {Rows.Where(row => row.Status.IsFailure()).Select(row => $"({row.Status} at {row.Time:G4})").FirstOrDefault()}, "
        + $"iterations {Rows.Average(row => row.Iterations):F1} (max {Rows.Skip(1).Max(row => row.Iterations)}), "
        + $"gains [{string.Join(", ", controller.Design.Gains)}], horizon {controller.Design.Horizon:G4}";
}

/// <summary>A model that shows some of its outputs, and then some of its states.</summary>
internal sealed class Sensed(OdeModel model, int[] outputs, params int[] states) : IOdeModel
{
    private readonly double[] all = new double[model.OutputCount];

    public int InputCount => model.InputCount;

    public int OutputCount => model.OutputCount;

    public int MeasurementCount => outputs.Length + states.Length;

    public ReadOnlySpan<double> InitialState => model.InitialState;

    public ReadOnlySpan<double> StateNominals => model.StateNominals;

    public bool SetParameters(ReadOnlySpan<double> values) => model.SetParameters(values);

    public int MeasurementOf(int output) => Array.IndexOf(outputs, output);

    public bool Evaluate(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> derivatives,
        Span<double> outputs) =>
        model.Evaluate(time, state, input, derivatives, outputs);

    public bool Measure(double time, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> measurements)
    {
        model.Evaluate(time, state, input, default, all);
        for (int i = 0; i < measurements.Length; i++)
        {
            measurements[i] = i < outputs.Length ? all[outputs[i]] : state[states[i - outputs.Length]];
        }

        return true;
    }
}
