using Fmpc.Controller;
using Fmpc.FmuBridge.Files;

namespace Fmpc.FmuBridge.Identification;

/// <summary>The columns of a log, sorted into inputs, measured disturbances and outputs.</summary>
internal sealed record LogColumns(
    string File, IdentifyRequest Request, LogColumn[] Inputs, LogColumn[] Disturbances, LogColumn[] Outputs)
{
    /// <summary>What was taken for granted, for the user.</summary>
    public string? Guess => (Request.Inputs.Count, Request.Outputs.Count) is ( > 0, > 0) ? null
        : $"Took {List(Inputs)} as input and {List(Outputs)} as output. Choose with --input, --disturbance and --output.";

    /// <summary>
    /// Unless they are named, the inputs are the columns that move in steps, and the outputs are all others that move.
    /// </summary>
    /// <exception cref="FmpcException">The file is not clear, lacks a column, or does not show which columns are
    /// inputs.</exception>
    public static LogColumns Read(string file, IdentifyRequest request)
    {
        var table = new LogTable(file, request.Dates);
        LogColumn[] inputs = [.. request.Inputs.Select(table.Column)];
        LogColumn[] disturbances = [.. request.Disturbances.Select(table.Column)];
        LogColumn[] outputs = [.. request.Outputs.Select(table.Column)];
        LogColumn[] rest = inputs.Length > 0 && outputs.Length > 0
            ? []
            : [.. table.ColumnsBesides([.. request.Inputs, .. request.Disturbances, .. request.Outputs])
                .Where(column => column.Varies && !Counts(column))];
        inputs = inputs.Length > 0
            ? inputs
            : [.. rest.Where(column => column.IsStepped || (outputs.Length > 0 && rest.Length == 1))];
        outputs = outputs.Length > 0 ? outputs : [.. rest.Except(inputs)];
        if (inputs.Length == 0 || outputs.Length == 0)
        {
            throw new FmpcException($"{file} does not show which columns are " + (inputs.Length == 0
                ? "inputs, since none moves in steps. Name them with --input. "
                : "outputs, since no other column moves smoothly. Name them with --output. ")
                + $"It has {Names.List(table.Headings)}.");
        }

        Identifier.CheckCounts(file, [.. inputs.Concat(disturbances).Select(column => column.Name)],
            [.. outputs.Select(column => column.Name)]);
        return new LogColumns(file, request, inputs, disturbances, outputs);
    }

    /// <summary>Whether a column only numbers the rows.</summary>
    private static bool Counts(LogColumn column) =>
        column.Values.Changes().All(change => Math.Abs(change) == 1) && column.Values.Distinct().Count() > 10;

    private static string List(LogColumn[] columns) => Names.List(columns.Select(column => column.Name));
}
