namespace Fmpc.Controller.Tests;

/// <summary>A closed loop of a plant in C# and a controller, with the funnel checked between samples.</summary>
internal sealed class Loop(IOdeModel plant, IPredictionModel model, FunnelMpcOptions options)
{
    public double MasterStep { get; init; } = Math.Min(options.Shift, options.Step ?? options.Shift);

    public double Start { get; init; }

    /// <summary>Whether the controller's result acts one master step after its measurements.</summary>
    public bool Delayed { get; init; }

    /// <summary>Changes the measurements at a time.</summary>
    public Action<double, double[]> Sensor { get; init; }

    public FunnelMpc Controller { get; private set; }

    public List<(double Time, double[] Outputs, double[] Input, SolveStatus Status, double Ratio, int Iterations)> Rows { get; } = [];

    public double Ratio => Rows.Max(row => row.Ratio);

    public double Peak => Rows.Max(row => Math.Sqrt(row.Input.Sum(u => u * u)));

    public int Failures => Rows.Count(row => row.Status.IsFailure());

    public Loop Run()
    {
        var simulation = new ModelSimulation(plant, Start);
        double[] input = new double[plant.InputCount];
        double[] Measure()
        {
            double[] measured = new double[plant.MeasurementCount];
            plant.Measure(simulation.Time, simulation.State, input, measured);
            Sensor?.Invoke(simulation.Time, measured);
            return measured;
        }

        double[] Outputs()
        {
            double[] outputs = new double[plant.OutputCount];
            plant.Evaluate(simulation.Time, simulation.State, input, default, outputs);
            return outputs;
        }

        Controller = new(model, options, Start, Measure());
        for (int k = 0; k < Math.Round(options.Duration.Value / MasterStep); k++)
        {
            double time = Start + (k * MasterStep), ratio = 0;
            double[] measured = Measure(), outputs = Outputs();
            input = (Delayed ? Controller.Input : Controller.Step(time, measured, time, MasterStep)).ToArray();
            var (status, iterations) = (Controller.Status, Controller.Iterations);
            if (Delayed)
            {
                Controller.Step(time, measured, time + MasterStep, MasterStep);
            }

            for (int i = 1; i <= 4; i++)
            {
                Assert.IsTrue(simulation.Advance(time + (MasterStep * i / 4), input),
                    $"The plant failed at t = {time}.");
                double squares = Outputs().Select((y, j) =>
                    Math.Pow((y - options.Reference[j].ValueAt(simulation.Time)) / (options.OutputScale?[j] ?? 1),
                        2)).Sum();
                ratio = Math.Max(ratio, Math.Sqrt(squares) / options.Boundary.ValueAt(simulation.Time - Start));
            }

            Rows.Add((time, outputs, input, status, ratio, iterations));
        }

        return this;
    }

    public Loop AssertHolds(double below = 1)
    {
        Assert.IsTrue(Ratio < below && Failures == 0, ToString());
        return this;
    }

    public override string ToString() =>
        $"ratio {Ratio:F4}, peak {Peak:G5}, cost {Controller.AppliedCost:G7}, failed {Failures} ({Rows.Where(row => row.Status != SolveStatus.Solved).Select(row => $"{row.Status} at {row.Time:G4}").FirstOrDefault()}), "
        + $"iterations {Rows.Average(row => row.Iterations):F2} (max {Rows.Max(row => row.Iterations)}), gains [{string.Join(", ", Controller.Design.Gains)}], horizon {Controller.Design.Horizon:G4}";
}
