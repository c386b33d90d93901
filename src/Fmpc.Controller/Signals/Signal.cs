using System.Globalization;
using Fmpc.Controller.Signals;

namespace Fmpc.Controller;

/// <summary>A function of time with its derivatives: a reference, a funnel boundary or a disturbance.</summary>
public abstract class Signal
{
    /// <summary>
    /// Reads a formula of <c>t</c>, such as <c>0.1 + 2*exp(-t)</c>. Its derivatives are exact; at a kink they are those
    /// from the right.
    /// </summary>
    /// <returns>An immutable, thread-safe signal whose <see cref="object.ToString"/> is the formula.</returns>
    /// <exception cref="FmpcException">The formula is malformed, too long or nested too deeply. The message gives the
    /// column.</exception>
    public static Signal Parse(string formula) => new FormulaSignal(formula.Trim(), FormulaParser.Parse(formula));

    /// <summary>The signal that always has one value.</summary>
    public static Signal Constant(double value) =>
        new FormulaSignal(value.ToString(CultureInfo.InvariantCulture), [Instruction.Number(value)]);

    /// <summary>
    /// A smooth curve through rows of time and value. It keeps plateaus flat, does not overshoot at steps, and levels
    /// off outside the rows. Rows so dense that their rounding would swamp the derivatives are met to within that
    /// rounding; all others exactly.
    /// </summary>
    /// <returns>An immutable, thread-safe signal.</returns>
    /// <exception cref="FmpcException">There are fewer than two rows, a number is not finite, or time does not
    /// rise.</exception>
    public static Signal FromSamples(IReadOnlyList<double> times, IReadOnlyList<double> values) =>
        TableSignal.Create([.. times], [.. values]);

    /// <summary>
    /// Rows of time and value that may jump and repeat. A time that comes twice is a jump, and the later row holds from
    /// then on. Between jumps the curve is that of <see cref="FromSamples"/>.
    /// </summary>
    /// <param name="times">The rows' times, which never fall.</param>
    /// <param name="values">The rows' values.</param>
    /// <param name="steps">Whether each value holds until the next row, as in a tariff or a schedule.</param>
    /// <param name="period">After how long the first row comes again, before and after the rows; null if it does not.</param>
    /// <returns>An immutable, thread-safe signal.</returns>
    /// <exception cref="FmpcException">There are fewer than two rows, a number is not finite, time falls or comes three
    /// times, or the period is shorter than the rows' span.</exception>
    public static Signal FromTable(
        IReadOnlyList<double> times, IReadOnlyList<double> values, bool steps = false, double? period = null) =>
        PiecewiseSignal.Create([.. times], [.. values], steps, period);

    /// <summary>Writes the value and as many derivatives as fit, in rising order. Allocates nothing once warm.</summary>
    public abstract void Evaluate(double time, Span<double> derivatives);

    /// <summary>The value at a time.</summary>
    public double ValueAt(double time)
    {
        double value = 0;
        Evaluate(time, new(ref value));
        return value;
    }

    /// <summary>
    /// This signal with <paramref name="order"/> bounded derivatives. Only a table has a choice; others return
    /// themselves.
    /// </summary>
    public virtual Signal WithSmoothness(int order) => this;
}
