using System.Globalization;
using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>Streams the rows of <c>trajectory.csv</c>. Writing a row allocates nothing.</summary>
internal sealed class TrajectoryWriter
{
    private readonly Stream stream;

    /// <summary>Writes the header. A name of ours that collides with one of the plant's gets a trailing underscore.</summary>
    public TrajectoryWriter(Stream stream, IReadOnlyList<string> outputs, IReadOnlyList<string> inputs)
    {
        this.stream = stream;
        string[] names =
        [
            Own("time"), .. outputs, .. inputs, .. outputs.Select(name => Own("reference." + name)),
            Own("error"), Own("boundary"), Own("status"),
        ];
        stream.Write(Encoding.UTF8.GetBytes(string.Join(',', names.Select(SafeText.Csv)) + "\n"));

        string Own(string name) => outputs.Contains(name) || inputs.Contains(name) ? Own(name + "_") : name;
    }

    public void WriteRow(double time, ReadOnlySpan<double> outputs, ReadOnlySpan<double> inputs, FunnelMonitor funnel, SolveStatus status)
    {
        // Fifteen digits turn 3 · 0.04 back into 0.12. Every other number reads back exactly.
        Write([time], "G15");
        Write(outputs);
        Write(inputs);
        Write(funnel.References);
        Write([funnel.Error, funnel.Boundary]);
        Write([(int)status], end: '\n');
    }

    private void Write(ReadOnlySpan<double> numbers, string? format = null, char end = ',')
    {
        Span<byte> cell = stackalloc byte[32];
        foreach (double number in numbers)
        {
            number.TryFormat(cell, out int length, format, CultureInfo.InvariantCulture);
            cell[length] = (byte)end;
            stream.Write(cell[..(length + 1)]);
        }
    }
}
