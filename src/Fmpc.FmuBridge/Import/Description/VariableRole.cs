using Fmpc.Controller;

namespace Fmpc.FmuBridge.Import;

/// <summary>What a user wants a variable for.</summary>
internal enum VariableRole
{
    /// <summary>The controller drives it.</summary>
    Input,

    /// <summary>The master feeds it a signal.</summary>
    Signal,

    /// <summary>It is tracked or measured.</summary>
    Reading,
}

/// <summary>Finds the variables that a user names for a <see cref="VariableRole"/>.</summary>
internal static class VariableRoles
{
    public static bool Fits(this FmuVariable variable, VariableRole role) => !variable.IsClocked && role switch
    {
        VariableRole.Input => variable is { Causality: Causality.Input, IsReal: true },
        VariableRole.Signal => variable is { Causality: Causality.Input, IsNumeric: true },
        _ => variable is { Causality: Causality.Output or Causality.Local, IsReal: true },
    };

    /// <summary>The scalar of a name, or the elements of the array.</summary>
    /// <param name="description">The FMU.</param>
    /// <param name="name">What the user wrote.</param>
    /// <param name="role">What it is wanted for.</param>
    /// <param name="error">Makes the exception from what is wrong.</param>
    public static FmuVariable[] Require(
        this ModelDescription description, string name, VariableRole role, Func<string, FmpcException>? error = null)
    {
        if (description.Find(name) is FmuVariable found && found.Fits(role))
        {
            return [.. found.Scalars];
        }

        if (description.ElementsOf(name) is [_, ..] elements && elements.All(element => element.Fits(role)))
        {
            return elements;
        }

        string wanted =
            role switch
            {
                VariableRole.Input => "real input",
                VariableRole.Signal => "numeric input",
                _ =>
                "real output or local variable"
            };
        string message = description.Unknown(name, wanted, variable => variable.Fits(role));
        throw error?.Invoke(message) ?? new FmpcException(message);
    }
}
