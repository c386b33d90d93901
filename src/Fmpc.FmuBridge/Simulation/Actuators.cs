using Fmpc.Controller;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>
/// What lies between the controller and the plant: the switch to manual inputs, and then each input's dead time.
/// </summary>
internal sealed class Actuators
{
    private readonly Signal? enable;
    private readonly IReadOnlyList<Signal?> manual;
    private readonly double[] deadTimes;
    private readonly double[] given;
    private readonly double[] arrived;

    /// <summary>For each input, the changes that are on their way, with the times at which they arrive.</summary>
    private readonly Queue<(double Time, double Value)>[] pending;

    public Actuators(ScenarioBinding binding)
    {
        enable = binding.Live.FirstOrDefault(live => live.Kind == LiveKind.Enable)?.Feed;
        manual = binding.ManualInputs;
        deadTimes = [.. binding.PlantDeadTime];
        given = [.. binding.InputStart];
        arrived = [.. binding.InputStart];
        pending = [.. given.Select(_ => new Queue<(double, double)>())];
    }

    /// <summary>
    /// What the actuators were last given, ahead of any dead time. Before the first step, the inputs' start values.
    /// </summary>
    public ReadOnlySpan<double> Given => given;

    /// <summary>When the plant's input changes next; infinite if nothing is on its way.</summary>
    public double NextArrival
    {
        get
        {
            double first = double.PositiveInfinity;
            foreach (Queue<(double Time, double Value)> queue in pending)
            {
                first = queue.TryPeek(out (double Time, double) next) ? Math.Min(first, next.Time) : first;
            }

            return first;
        }
    }

    /// <summary>
    /// Gives each actuator the controller's output from a time on or, while that is off, its manual signal if it has
    /// one.
    /// </summary>
    public void Give(double time, ReadOnlySpan<double> control)
    {
        bool isOff = enable is not null && !(enable.ValueAt(time) > 0.5);
        for (int i = 0; i < given.Length; i++)
        {
            double value = isOff && manual[i] is { } signal ? signal.ValueAt(time) : control[i];
            if (!value.Equals(given[i]))
            {
                pending[i].Enqueue((time + deadTimes[i], value));
            }

            given[i] = value;
        }
    }

    /// <summary>The plant's input at a time, which must not be earlier than the last one asked for.</summary>
    public ReadOnlySpan<double> ArrivedBy(double time)
    {
        for (int i = 0; i < arrived.Length; i++)
        {
            while (pending[i].TryPeek(out (double Time, double) next) && next.Time <= time)
            {
                arrived[i] = pending[i].Dequeue().Value;
            }
        }

        return arrived;
    }
}
