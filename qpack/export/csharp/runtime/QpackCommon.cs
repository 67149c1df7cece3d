// What the schemas and the player share: the errors.
using System;

namespace Qpack
{
    /// <summary>Why the core refused something. These are in the order of its own list.</summary>
    public enum Status
    {
        Ok, UnknownId, WrongLength, BadChecksum, BadPadding, OutOfRange, BadRotation, BadUtf8,
        Stale, Malformed, NoBaseline, NoRoom, OutOfOrder, NotQpk, OtherVersion,
    }

    public class QpackException : Exception
    {
        public QpackException(string message) : base(message) { }
    }

    /// <summary>The caller's bad value.</summary>
    public sealed class EncodeException : QpackException
    {
        public EncodeException(string message) : base(message) { }
    }

    /// <summary>Bad bytes.</summary>
    public sealed class DecodeException : QpackException
    {
        public readonly Status Status;

        /// <summary>In a record or a packet, the offset of the field. Otherwise -1.</summary>
        public readonly int Bit;

        public DecodeException(string message, Status status, int bit = -1) : base(message)
        {
            Status = status;
            Bit = bit;
        }
    }
}
