using Fmpc.Controller.Numerics;
using Fmpc.Controller.Tasks;

namespace Fmpc.Controller.Prediction;

/// <summary>
/// The inputs that were sent, for as long as the model may still need them: each row holds from its time until the next
/// row's. Where the rows run out, the two shortest neighbours become their mean.
/// </summary>
internal sealed class InputHistory
{
    private readonly double[] deadTime;
    private readonly double[] times;
    private readonly Matrix values;
    private readonly double slack;
    private int count = 1;

    public InputHistory(ControlTask task)
    {
        double shortest = Math.Min(task.Step, task.Shift);
        deadTime = task.Actuators.DeadTime;
        slack = Grid.Tolerance * shortest;
        times = new double[16 + (int)Math.Min(8000, 4 * (deadTime.Max() + (2 * task.Shift)) / shortest)];
        values = new(times.Length, deadTime.Length);
        times[0] = double.NegativeInfinity;
        task.Actuators.Start.CopyTo(values[0]);
    }

    /// <summary>The input that was sent last.</summary>
    public ReadOnlySpan<double> Last => values[count - 1];

    /// <summary>Notes an input that is sent from a time on.</summary>
    public void Send(double time, ReadOnlySpan<double> input)
    {
        if (!input.SequenceEqual(Last) || time < times[count - 1])
        {
            count = Split(time) + 1;
            input.CopyTo(values[count - 1]);
        }
    }

    /// <summary>Notes what one input really was between two times.</summary>
    public void Amend(int input, double from, double until, double value)
    {
        for (int row = RowAt(from); row < count && Math.Max(from, times[row]) < until - slack; row++)
        {
            if (values[row, input] != value)
            {
                MakeRoom();
                row = Split(from);
                for (int end = Split(until); row < end; row++)
                {
                    values[row, input] = value;
                }

                return;
            }
        }
    }

    /// <summary>Writes the inputs that reach the model at a time, and returns when the next change does.</summary>
    public double Arriving(double time, Span<double> input)
    {
        double next = double.PositiveInfinity;
        for (int i = 0; i < deadTime.Length; i++)
        {
            int row = RowAt(time - deadTime[i]);
            input[i] = values[row, i];
            while (++row < count && values[row, i] == input[i])
            {
            }

            next = row < count ? Math.Min(next, times[row] + deadTime[i]) : next;
        }

        return next;
    }

    /// <summary>The mean of what reaches the model of one input between two times.</summary>
    public double Mean(int input, double from, double until)
    {
        double sum = 0, at = from - deadTime[input], end = until - deadTime[input];
        for (int row = RowAt(at); at < end; row++)
        {
            double next = row + 1 < count ? Math.Min(times[row + 1], end) : end;
            sum += values[row, input] * (next - at);
            at = next;
        }

        return sum / (until - from);
    }

    /// <summary>Drops the rows that were replaced before a time of sending.</summary>
    public void Forget(double before)
    {
        Remove(0, RowAt(before));
        times[0] = double.NegativeInfinity;
    }

    public void Exchange(StateArchive archive)
    {
        count = archive.ExchangeOr("inputs sent", count, 0);
        if (count > 0)
        {
            archive.Exchange("times sent", times);
            archive.Exchange("values sent", values.Data);
        }
        else
        {
            // The first release knew no dead time, and kept only the input of the present.
            double[] input = new double[deadTime.Length];
            archive.Exchange("planned input", input);
            input.CopyTo(values[0]);
            count = 1;
        }
    }

    private int RowAt(double time) =>
        times.AsSpan(0, count).BinarySearch(time + slack + (1e-15 * Math.Abs(time))) is var found && found >= 0
            ? found
            : ~found - 1;

    /// <summary>The row that begins at a time, which is made if need be.</summary>
    private int Split(double time)
    {
        if (count == times.Length)
        {
            MakeRoom();
        }

        int row = RowAt(time);
        if (times[row] < time - slack)
        {
            times.AsSpan(row..count).CopyTo(times.AsSpan(row + 1));
            values.Data.AsSpan((row * values.Columns)..(count * values.Columns))
                .CopyTo(values.Data.AsSpan((row + 1) * values.Columns));
            times[++row] = time;
            count++;
        }

        return row;
    }

    /// <summary>Leaves room for two more rows.</summary>
    private void MakeRoom()
    {
        while (count > times.Length - 2)
        {
            int row = 1;
            for (int other = 2; other + 2 < count; other++)
            {
                row = times[other + 2] - times[other] < times[row + 2] - times[row] ? other : row;
            }

            double share = (times[row + 2] - times[row + 1]) / (times[row + 2] - times[row]);
            Dense.Scale(values[row], 1 - share);
            Dense.AddScaled(values[row], share, values[row + 1]);
            Remove(row + 1, 1);
        }
    }

    private void Remove(int row, int rows)
    {
        times.AsSpan((row + rows)..count).CopyTo(times.AsSpan(row));
        values.Data.AsSpan(((row + rows) * values.Columns)..(count * values.Columns))
            .CopyTo(values.Data.AsSpan(row * values.Columns));
        count -= rows;
    }
}
