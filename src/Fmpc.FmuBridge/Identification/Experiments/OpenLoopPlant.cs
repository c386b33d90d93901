using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Identification;

/// <summary>One instance of an FMU that only ever goes forward. The caller keeps the instance.</summary>
internal abstract class OpenLoopPlant(double start) : IDisposable
{
    public double Time { get; private set; } = start;

    /// <summary>Initialises a new instance.</summary>
    public static OpenLoopPlant Start(
        FmuInstance instance, double start, double stop, IReadOnlyList<FmuVariable> inputs,
        IReadOnlyList<FmuVariable> outputs)
    {
        var setup = new ModelSetup([.. inputs.Select(input => input.Name)], [],
            [.. outputs.Select(output => output.Name)])
        { StartTime = start };
        return instance.Kind == FmuKind.CoSimulation
            ? new Stepped(instance, start, stop, instance.Select(inputs), instance.Select(outputs))
            : new Integrated(PlantFmuModel.Start(instance, setup), start);
    }

    public bool Advance(double until, double[] input)
    {
        bool done = Step(until, input);
        Time = done ? until : Time;
        return done;
    }

    /// <summary>Reads the outputs under the input of the last step. One that is not defined is NaN.</summary>
    public abstract bool Read(double[] input, double[] outputs);

    public abstract void Dispose();

    protected abstract bool Step(double until, double[] input);

    private sealed class Stepped : OpenLoopPlant
    {
        private readonly RetryingStepper stepper;
        private readonly VariableGroup readings;

        public Stepped(FmuInstance instance, double start, double stop, VariableGroup inputs, VariableGroup readings)
            : base(start)
        {
            stepper = new(instance, inputs, Initialize);
            this.readings = readings;
            Initialize();

            // Without a stop time, some FMUs end at that of their default experiment.
            void Initialize()
            {
                instance.EnterInitialization(start, stop);
                instance.ExitInitialization();
            }
        }

        public override bool Read(double[] input, double[] outputs) => readings.Read(outputs);

        public override void Dispose() => stepper.Release();

        protected override bool Step(double until, double[] input) => stepper.Step(Time, until - Time, input);
    }

    private sealed class Integrated(PlantFmuModel model, double start) : OpenLoopPlant(start)
    {
        private readonly ModelSimulation simulation = new(model, start);

        public override bool Read(double[] input, double[] outputs)
        {
            Array.Fill(outputs, double.NaN);
            return model.Measure(simulation.Time, simulation.State, input, outputs)
                || model.Instance.Failure < FmiStatus.Error;
        }

        public override void Dispose() => model.Dispose();

        protected override bool Step(double until, double[] input) => simulation.Advance(until, input);
    }
}
