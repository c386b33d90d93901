using System.Globalization;
using System.Text;
using Fmpc.Controller;
using Fmpc.FmuBridge.Files;
using Fmpc.FmuBridge.Prediction;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>Streams the rows of <c>trajectory.csv</c>. Writing a row allocates nothing.</summary>
internal sealed class TrajectoryWriter
{
    private readonly Stream stream;
    private readonly OtherColumns others;
    private readonly PromiseWatch promises;

    /// <summary>Each variable of each promise, as the monitor counts them.</summary>
    private readonly (int Promise, int Variable)[] bands;

    /// <summary>Writes the header.</summary>
    public TrajectoryWriter(Stream stream, ScenarioBinding binding, OtherColumns others, PromiseWatch promises)
    {
        this.stream = stream;
        this.others = others;
        this.promises = promises;
        IReadOnlyList<Promise> made = promises.Monitor.Promises;
        bands = [.. made.SelectMany((promise, i) => promise.Outputs.Select((_, variable) => (i, variable)))];
        IEnumerable<string> sides = made
            .SelectMany(promise => promise.Outputs.Select(output =>
                $"{(promise.Rank == PromiseRank.Funnel ? "funnel" : "limit")}.{binding.Outputs[output].Name}"))
            .SelectMany(band => new[] { band + ".min", band + ".max" });
        string[] outputs = [.. binding.Tracked.Select(output => output.Name)],
            inputs = [.. binding.Inputs.Select(input => input.Name)];
        stream.Write(Encoding.UTF8.GetBytes(Header(outputs, inputs, others.Names.Concat(sides))));
    }

    /// <summary>
    /// Outputs and inputs keep their names. Any other name that is taken by then gets a trailing underscore.
    /// </summary>
    public static string Header(string[] outputs, string[] inputs, IEnumerable<string> later)
    {
        HashSet<string> taken = [.. outputs, .. inputs];
        string[] names =
        [
            Claim("time"), .. outputs, .. inputs, .. outputs.Select(name => Claim("reference." + name)),
            Claim("error"), Claim("boundary"), Claim("status"), .. later.Select(Claim),
        ];
        return string.Join(',', names.Select(SafeText.Csv)) + "\n";

        string Claim(string name) => taken.Add(name) ? name : Claim(name + "_");
    }

    public void WriteRow(PlantUnit plant, ReadOnlySpan<double> inputs, SolveStatus status)
    {
        // Fifteen digits turn 3 · 0.04 back into 0.12. Every other number reads back exactly.
        Write([plant.Time], "G15", separator: "");
        Write(plant.Outputs[..promises.References.Length]);
        Write(inputs);
        Write(promises.References);
        Write([promises.Funnel.Error, promises.Funnel.Boundary, (int)status]);
        Write(others.Sample(plant));
        foreach ((int promise, int variable) in bands)
        {
            (double lower, double upper) = promises.Monitor.Sides(promise, variable);
            Write([lower, upper]);
        }

        stream.WriteByte((byte)'\n');
    }

    private void Write(ReadOnlySpan<double> numbers, string? format = null, string separator = ",")
    {
        Span<byte> cell = stackalloc byte[32];
        int first = Encoding.ASCII.GetBytes(separator, cell);
        foreach (double number in numbers)
        {
            number.TryFormat(cell[first..], out int length, format, CultureInfo.InvariantCulture);
            stream.Write(cell[..(first + length)]);
        }
    }
}
