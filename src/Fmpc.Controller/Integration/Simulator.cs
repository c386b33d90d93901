namespace Fmpc.Controller.Integration;

/// <summary>
/// Moves a model through time under a constant input. A point of the model is a state vector and a slot of its memory.
/// </summary>
internal abstract class Simulator(IModelMemory? memory)
{
    /// <summary>The slot that holds the present.</summary>
    public const int Now = 0;

    /// <summary>A slot for trials.</summary>
    public const int Scratch = 1;

    /// <summary>The slot for the horizon's start, where that lies ahead of the present.</summary>
    public const int Ahead = 2;

    /// <summary>The slot for the start of a recording.</summary>
    public const int Earlier = 3;

    /// <summary>The slot for the end of a horizon's first piece; the other pieces follow.</summary>
    public const int FirstPiece = 4;

    public IModelMemory? Memory => memory;

    /// <summary>
    /// The steps tried so far, rejected ones included: a measure of work that is the same on every machine.
    /// </summary>
    public long Work { get; protected set; }

    /// <summary>The size of a change in the input, as a share of its scale, that differences of runs should use.</summary>
    public abstract double DifferenceStep { get; }

    public static Simulator For(IPredictionModel model, Linearization? at = null) => model switch
    {
        IOdeModel ode => new OdeSimulator(ode, at),
        ISteppedModel stepped => new SteppedSimulator(stepped),
        _ => throw new FmpcException(
            $"A prediction model must implement {nameof(IOdeModel)} or {nameof(ISteppedModel)}."),
    };

    public bool Save(int slot) => memory?.Save(slot) ?? true;

    public bool Restore(int slot) => memory?.Restore(slot) ?? true;

    /// <summary>Runs from the model's present memory. False if the model fails or a number is not finite.</summary>
    /// <param name="time">The start.</param>
    /// <param name="duration">The length of the run.</param>
    /// <param name="state">The state, moved in place.</param>
    /// <param name="input">The constant input.</param>
    /// <param name="intervals">The number of equal intervals between nodes.</param>
    /// <param name="outputs">Receives the outputs at each node, both ends included, unless it is empty.</param>
    /// <param name="resolution">Where to start; refined as far as the accuracy needs.</param>
    public abstract bool Run(
        double time, double duration, Span<double> state, ReadOnlySpan<double> input, int intervals,
        Span<double> outputs,
        ref Resolution resolution);
}
