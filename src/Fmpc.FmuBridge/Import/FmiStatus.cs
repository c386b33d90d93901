namespace Fmpc.FmuBridge.Import;

/// <summary>What an FMI function returns, in both versions. Only FMI 2.0 has <see cref="Pending"/>.</summary>
internal enum FmiStatus { Ok, Warning, Discard, Error, Fatal, Pending }
