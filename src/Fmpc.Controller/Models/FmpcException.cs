namespace Fmpc.Controller;

/// <summary>
/// Input that cannot be used. The message names the cause and the cure, and is fit to show to a user as it is.
/// </summary>
/// <param name="message">The cause and the cure.</param>
/// <param name="setting">The setting at fault, if one is.</param>
/// <param name="innerException">The failure behind this one, if any.</param>
public sealed class FmpcException(string message, string? setting = null, Exception? innerException = null)
    : Exception(message, innerException)
{
    /// <summary>The name of the <see cref="FunnelMpcOptions"/> property at fault, or null.</summary>
    public string? Setting { get; } = setting;
}
