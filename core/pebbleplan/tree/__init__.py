"""The paper's algorithms, on trees and forests."""
