"""Gomory and Hu's cut trees and network synthesis."""
